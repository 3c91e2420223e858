//! Glue for a `GlobalAlloc` that allocfuzz cannot make by itself. Put yours in `ALLOCATOR`, then:
//!
//!     allocfuzz run examples/rust/global_alloc.rs
//!
//! Most need none: `allocfuzz run examples/rust/size_classes.rs` tests the same allocator.

mod size_classes;

use std::alloc::{GlobalAlloc, Layout};
use std::ptr::null_mut;

static ALLOCATOR: size_classes::SizeClasses = size_classes::SizeClasses::new();

/// What allocfuzz expects of plain `malloc`, and passes back as the `align` of such a block. Change it with --align.
const DEFAULT_ALIGN: usize = 8;

/// `GlobalAlloc` must never see a size of 0 or above `isize::MAX`, so the glue refuses those.
fn layout(size: usize, align: usize) -> Option<Layout> {
    Layout::from_size_align(size, align).ok().filter(|_| size > 0)
}

#[no_mangle]
pub unsafe extern "C" fn af_malloc(size: usize) -> *mut u8 {
    af_aligned_alloc(DEFAULT_ALIGN, size)
}

#[no_mangle]
pub unsafe extern "C" fn af_aligned_alloc(align: usize, size: usize) -> *mut u8 {
    layout(size, align).map_or(null_mut(), |layout| ALLOCATOR.alloc(layout))
}

#[no_mangle]
pub unsafe extern "C" fn af_calloc(count: usize, size: usize) -> *mut u8 {
    let total = count.checked_mul(size).and_then(|bytes| layout(bytes, DEFAULT_ALIGN));
    total.map_or(null_mut(), |layout| ALLOCATOR.alloc_zeroed(layout))
}

#[no_mangle]
pub unsafe extern "C" fn af_realloc_sized(
    ptr: *mut u8,
    new_size: usize,
    old_size: usize,
    align: usize,
) -> *mut u8 {
    match (layout(old_size, align), layout(new_size, align)) {
        (Some(old), Some(_)) => ALLOCATOR.realloc(ptr, old, new_size),
        _ => null_mut(),
    }
}

#[no_mangle]
pub unsafe extern "C" fn af_free_sized(ptr: *mut u8, size: usize, align: usize) {
    ALLOCATOR.dealloc(ptr, layout(size, align).unwrap());
}
