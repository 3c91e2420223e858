/// The functions of allocfuzz.h, over whatever `allocator()` returns.
mod allocfuzz {
    extern crate std;

    pub use self::std::alloc::GlobalAlloc;
    pub use self::std::ptr::addr_of_mut;

    use self::std::alloc::Layout;
    use self::std::cell::UnsafeCell;
    use self::std::ptr::{null_mut, slice_from_raw_parts_mut, NonNull};
    use super::{allocator, MALLOC_ALIGN};

    /// A `GlobalAlloc` must never be asked for 0 bytes, or for more than a `Layout` holds. Those are refused.
    fn layout(size: usize, align: usize) -> Option<Layout> {
        Layout::from_size_align(size, align).ok().filter(|_| size > 0)
    }

    #[no_mangle]
    pub unsafe extern "C" fn af_malloc(size: usize) -> *mut u8 {
        af_aligned_alloc(MALLOC_ALIGN, size)
    }

    #[no_mangle]
    pub unsafe extern "C" fn af_aligned_alloc(align: usize, size: usize) -> *mut u8 {
        match layout(size, align) {
            Some(layout) => GlobalAlloc::alloc(allocator(), layout),
            None => null_mut(),
        }
    }

    #[no_mangle]
    pub unsafe extern "C" fn af_calloc(count: usize, size: usize) -> *mut u8 {
        match count.checked_mul(size).and_then(|bytes| layout(bytes, MALLOC_ALIGN)) {
            Some(layout) => GlobalAlloc::alloc_zeroed(allocator(), layout),
            None => null_mut(),
        }
    }

    #[no_mangle]
    pub unsafe extern "C" fn af_realloc_sized(ptr: *mut u8, size: usize, old_size: usize, align: usize) -> *mut u8 {
        if layout(size, align).is_none() {
            return null_mut();
        }
        let old = Layout::from_size_align_unchecked(old_size, align);
        let moved = GlobalAlloc::realloc(allocator(), ptr, old, size);
        // C's realloc may lose a larger alignment than malloc's, so allocfuzz checks no more. Rust's may not.
        let is_aligned = align <= MALLOC_ALIGN || moved as usize % align == 0;
        assert!(is_aligned, "realloc did not keep the block's alignment of {}", align);
        moved
    }

    #[no_mangle]
    pub unsafe extern "C" fn af_free_sized(ptr: *mut u8, size: usize, align: usize) {
        GlobalAlloc::dealloc(allocator(), ptr, Layout::from_size_align_unchecked(size, align))
    }

    /// Holds an allocator that cannot be made at compile time.
    pub struct Slot<T>(UnsafeCell<Option<T>>);

    unsafe impl<T> Sync for Slot<T> {}

    impl<T> Slot<T> {
        pub const EMPTY: Self = Slot(UnsafeCell::new(None));

        pub unsafe fn get_or_make(&'static self, make: impl FnOnce() -> T) -> &'static mut T {
            (*self.0.get()).get_or_insert_with(make)
        }

        pub unsafe fn get(&'static self) -> &'static mut T {
            self.get_or_make(|| panic!("af_init has not made the allocator"))
        }
    }

    /// The types in which an allocator takes an address or a size.
    pub trait Number {
        fn of(value: usize) -> Self;
    }

    impl Number for usize {
        fn of(value: usize) -> Self { value }
    }

    impl Number for u64 {
        fn of(value: usize) -> Self { value as u64 }
    }

    impl<T> Number for *mut T {
        fn of(value: usize) -> Self { value as Self }
    }

    impl<T> Number for *const T {
        fn of(value: usize) -> Self { value as Self }
    }

    impl<T> Number for NonNull<T> {
        fn of(value: usize) -> Self { NonNull::new(value as *mut T).unwrap() }
    }

    pub fn number<N: Number>(value: usize) -> N {
        N::of(value)
    }

    pub unsafe fn slice<T>(base: usize, size: usize) -> &'static mut [T] {
        &mut *slice_from_raw_parts_mut(base as *mut T, size / self::std::mem::size_of::<T>())
    }

    /// The ways in which an `init` says whether it can use the heap.
    pub trait Outcome {
        fn is_ready(self) -> bool;
    }

    impl Outcome for () {
        fn is_ready(self) -> bool { true }
    }

    impl Outcome for bool {
        fn is_ready(self) -> bool { self }
    }

    impl<T> Outcome for Option<T> {
        fn is_ready(self) -> bool { self.is_some() }
    }

    impl<T, E> Outcome for Result<T, E> {
        fn is_ready(self) -> bool { self.is_ok() }
    }

    pub fn status(outcome: impl Outcome) -> i32 {
        if outcome.is_ready() { 0 } else { -1 }
    }
}
