//! mimalloc, but a failure to get memory ends the run as a limit does, and not with an abort.
//!
//! Stable Rust has no hook for that, so it takes an allocator, which cannot be written without `unsafe`.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;

use mimalloc::MiMalloc;

pub struct Allocator;

#[inline(always)]
fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { out_of_memory() } else { memory }
}

/// It must not allocate.
#[cold]
fn out_of_memory() -> ! {
    let message = "error: the result is incomplete: the system gives no more memory\n\
                   help: raise `ulimit -v`, or set --max-memory to stop in time with what is known\n";
    _ = std::io::stderr().write_all(message.as_bytes());
    std::process::exit(3)
}

// SAFETY: each method passes its arguments, and so its caller's promises, on to mimalloc.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { MiMalloc.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}
