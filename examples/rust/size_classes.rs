//! A `GlobalAlloc` that keeps freed small blocks in a list for each power of two, over the system's allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;

const SMALLEST: usize = 8;
const CLASSES: usize = 9;

pub struct SizeClasses {
    /// The address of the first free block of each class, or 0. A free block holds the address of the next.
    heads: Mutex<[usize; CLASSES]>,
}

impl SizeClasses {
    pub const fn new() -> Self {
        Self { heads: Mutex::new([0; CLASSES]) }
    }
}

/// Blocks are aligned to their size, so one class serves any alignment up to it.
fn class_of(layout: Layout) -> Option<usize> {
    (0..CLASSES).find(|class| SMALLEST << class >= layout.size().max(layout.align()))
}

unsafe impl GlobalAlloc for SizeClasses {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(class) = class_of(layout) else { return System.alloc(layout) };
        let head = &mut self.heads.lock().unwrap()[class];
        if *head == 0 {
            return System.alloc(Layout::from_size_align_unchecked(SMALLEST << class, SMALLEST << class));
        }
        let block = *head as *mut usize;
        *head = block.read();
        block.cast()
    }

    unsafe fn dealloc(&self, ptr: *mut u8, layout: Layout) {
        let Some(class) = class_of(layout) else { return System.dealloc(ptr, layout) };
        let head = &mut self.heads.lock().unwrap()[class];
        ptr.cast::<usize>().write(*head);
        *head = ptr as usize;
    }
}
