//! A small allocator, to be replaced by yours, and the functions that present it to allocfuzz:
//!
//!     allocfuzz run allocator.rs
//!
//! allocfuzz.h lists the optional functions; each one that you add is tested too. A panic is a `crash`.
//! A type that implements `GlobalAlloc` needs none of them: run its file or its crate as it is.

use std::sync::Mutex;

/// Hands out memory from the bottom up, and starts again once all of it is back.
struct Bump {
    start: usize,
    end: usize,
    next: usize,
    live: usize,
}

impl Bump {
    fn allocate(&mut self, size: usize, align: usize) -> Option<usize> {
        let block = self.next.checked_next_multiple_of(align)?;
        self.next = block.checked_add(size.max(1)).filter(|&end| end <= self.end)?;
        self.live += 1;
        Some(block)
    }

    fn free(&mut self) {
        self.live -= 1;
        if self.live == 0 {
            self.next = self.start;
        }
    }
}

static HEAP: Mutex<Bump> = Mutex::new(Bump { start: 0, end: 0, next: 0, live: 0 });

#[no_mangle]
pub extern "C" fn af_init(base: *mut u8, size: usize) -> i32 {
    let start = base as usize;
    *HEAP.lock().unwrap() = Bump { start, end: start + size, next: start, live: 0 };
    0
}

#[no_mangle]
pub extern "C" fn af_malloc(size: usize) -> *mut u8 {
    af_aligned_alloc(8, size)
}

#[no_mangle]
pub extern "C" fn af_aligned_alloc(align: usize, size: usize) -> *mut u8 {
    HEAP.lock().unwrap().allocate(size, align).unwrap_or(0) as *mut u8
}

#[no_mangle]
pub extern "C" fn af_free(_ptr: *mut u8) {
    HEAP.lock().unwrap().free();
}
