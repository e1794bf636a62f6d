//! Packet captures that Wireshark opens.
