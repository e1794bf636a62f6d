//! A library that links the core crates and brings its own panic handler, as firmware does.
//!
//! `std` has a panic handler too, and there can be only one. So this fails to compile if any of the crates, or
//! anything that they depend on, links `std`. That needs no target but the host's.

#![no_std]

extern crate abr_cells;
extern crate abr_consolidate;
extern crate abr_erica;

#[panic_handler]
fn on_panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
