//! Slots of one size. Freed ones are listed behind a Mutex, and new ones are counted off by an atomic.
use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::Mutex;

const SLOT: usize = 64;
const SLOTS: usize = 1024;

#[repr(C, align(64))]
pub struct Slots {
    bytes: UnsafeCell<[u8; SLOT * SLOTS]>,
    used: AtomicUsize,
    freed: Mutex<usize>,
}

unsafe impl Sync for Slots {}

impl Slots {
    pub const fn new() -> Self {
        Slots { bytes: UnsafeCell::new([0; SLOT * SLOTS]), used: AtomicUsize::new(0), freed: Mutex::new(0) }
    }

    #[cfg(not(loads_then_stores))]
    fn new_slot(&self) -> usize {
        self.used.fetch_add(1, SeqCst)
    }

    #[cfg(loads_then_stores)]
    fn new_slot(&self) -> usize {
        let slot = self.used.load(SeqCst);
        self.used.store(slot + 1, SeqCst);
        slot
    }
}

unsafe impl GlobalAlloc for Slots {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > SLOT || layout.align() > SLOT {
            return null_mut();
        }
        {
            let mut freed = self.freed.lock().unwrap();
            if *freed != 0 {
                let slot = *freed as *mut usize;
                *freed = *slot;
                return slot.cast();
            }
        }
        match self.new_slot() {
            slot if slot < SLOTS => self.bytes.get().cast::<u8>().add(slot * SLOT),
            _ => null_mut(),
        }
    }

    unsafe fn dealloc(&self, slot: *mut u8, _: Layout) {
        let mut freed = self.freed.lock().unwrap();
        *slot.cast::<usize>() = *freed;
        *freed = slot as usize;
    }
}

#[global_allocator]
static ALLOCATOR: Slots = Slots::new();
