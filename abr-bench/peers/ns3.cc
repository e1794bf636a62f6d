// The two-sources workload in ns-3: the same links and load, from constant-rate sources.
// There is no IP stack; each device hands a cell straight to the next.
// Usage: ns3 SCHEDULER SECONDS FORWARD_CELLS_PER_S BACKWARD_CELLS_PER_S
// Prints the number of cell-hops.

#include <ns3/core-module.h>
#include <ns3/network-module.h>
#include <ns3/point-to-point-module.h>

#include <array>
#include <cstdint>
#include <iostream>
#include <numeric>
#include <string>
#include <vector>

namespace {

using ns3::NetDevice;
using ns3::Ptr;

// The device adds a two-byte header, which makes 53. Its protocol number tells the two connections apart.
constexpr uint32_t kPayloadBytes = 51;
constexpr std::array<uint16_t, 2> kProtocols = {0x0800, 0x86DD};

// One end of a link, and where each connection's cells go from there: nowhere at a host.
class Interface {
  public:
    explicit Interface(const Ptr<NetDevice> &device) : device_(device) {}

    void Listen() { device_->SetReceiveCallback(ns3::MakeCallback(&Interface::Receive, this)); }

    void Route(size_t connection, const Interface &out) { next_.at(connection) = &out; }

    void Send(const Ptr<ns3::Packet> &cell, uint16_t protocol) const { device_->Send(cell, ns3::Address(), protocol); }

    [[nodiscard]] uint64_t Arrivals() const { return arrivals_; }

  private:
    bool Receive(Ptr<NetDevice> /*device*/, Ptr<const ns3::Packet> cell, uint16_t protocol, const ns3::Address & /*from*/) {
        ++arrivals_;
        if (const Interface *next = next_.at(protocol == kProtocols[0] ? 0 : 1)) {
            next->Send(ns3::ConstCast<ns3::Packet>(cell), protocol);
        }
        return true;
    }

    Ptr<NetDevice> device_;
    std::array<const Interface *, 2> next_{};
    uint64_t arrivals_ = 0;
};

struct Source {
    const Interface *out;
    uint16_t protocol;
    ns3::Time gap;
    ns3::Time stop;

    void Send() {
        out->Send(ns3::Create<ns3::Packet>(kPayloadBytes), protocol);
        if (ns3::Simulator::Now() + gap < stop) {
            ns3::Simulator::Schedule(gap, &Source::Send, this);
        }
    }
};

struct Link {
    uint32_t from;
    uint32_t to;
    const char *delay;
};

enum Node : uint32_t { S1, S2, Sw1, Sw2, Sw3, Sw4, D1, D2, NodeCount };

constexpr std::array<Link, 7> kLinks = {{
    {S1, Sw1, "250us"},
    {S2, Sw1, "250us"},
    {Sw1, Sw2, "250us"},
    {Sw2, Sw3, "2500us"},
    {Sw3, Sw4, "25ms"},
    {Sw4, D1, "250us"},
    {Sw4, D2, "250us"},
}};
// Each connection's links, as indexes into kLinks.
constexpr std::array<std::array<size_t, 5>, 2> kPaths = {{{0, 2, 3, 4, 5}, {1, 2, 3, 4, 6}}};

} // namespace

int main(int argc, char **argv) {
    const std::vector<std::string> arguments(argv, argv + argc);
    if (arguments.size() != 5) {
        std::cerr << "usage: ns3 SCHEDULER SECONDS FORWARD_CELLS_PER_S BACKWARD_CELLS_PER_S\n";
        return 2;
    }
    ns3::Simulator::SetScheduler(ns3::ObjectFactory("ns3::" + arguments[1] + "Scheduler"));
    const ns3::Time stop = ns3::Seconds(std::stod(arguments[2]));

    const ns3::NodeContainer nodes(NodeCount);
    ns3::PointToPointHelper wire;
    wire.SetDeviceAttribute("DataRate", ns3::StringValue("149.76Mbps"));
    wire.SetQueue("ns3::DropTailQueue", "MaxSize", ns3::StringValue("100000p"));
    wire.DisableFlowControl();
    // Link n has its upstream end at 2n, and its downstream end at 2n + 1.
    std::vector<Interface> ends;
    for (const Link &link : kLinks) {
        wire.SetChannelAttribute("Delay", ns3::StringValue(link.delay));
        const ns3::NetDeviceContainer devices = wire.Install(nodes.Get(link.from), nodes.Get(link.to));
        ends.emplace_back(devices.Get(0));
        ends.emplace_back(devices.Get(1));
    }

    std::vector<Source> sources;
    for (size_t connection = 0; connection < kPaths.size(); ++connection) {
        const auto &path = kPaths.at(connection);
        for (size_t hop = 1; hop < path.size(); ++hop) {
            Interface &in = ends[2 * path.at(hop - 1) + 1];
            Interface &out = ends[2 * path.at(hop)];
            in.Route(connection, out);
            out.Route(connection, in);
        }
        const uint16_t protocol = kProtocols.at(connection);
        sources.push_back({&ends[2 * path.front()], protocol, ns3::Seconds(1 / std::stod(arguments[3])), stop});
        sources.push_back({&ends[2 * path.back() + 1], protocol, ns3::Seconds(1 / std::stod(arguments[4])), stop});
    }
    for (Interface &end : ends) {
        end.Listen();
    }
    for (Source &source : sources) {
        ns3::Simulator::ScheduleNow(&Source::Send, &source);
    }
    ns3::Simulator::Run();

    const auto add_arrivals = [](uint64_t sum, const Interface &end) { return sum + end.Arrivals(); };
    std::cout << std::accumulate(ends.begin(), ends.end(), uint64_t{0}, add_arrivals) << '\n';
    ns3::Simulator::Destroy();
    return 0;
}
