//! Asking for memory that will be needed shortly. Any address will do, as these are only hints.

const LINE: usize = 64;

#[inline]
pub fn prefetch<T>(_address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch faults on no address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(_address.cast(), _MM_HINT_T0);
    }
}

/// Also takes the line away from other cores that have read it, which costs as much as a miss.
#[inline]
pub fn prefetch_to_write<T>(_address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: it faults on no address, and a CPU that lacks the instruction skips it.
    unsafe {
        let address = _address.addr();
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nomem, nostack, preserves_flags));
    }
}

#[inline]
pub fn prefetch_all<T: ?Sized>(items: &T) {
    lines_of(items).for_each(prefetch);
}

/// An address in each cache line that the items lie in.
#[inline]
pub fn lines_of<T: ?Sized>(items: &T) -> impl Iterator<Item = *const u8> + use<T> {
    let start = std::ptr::from_ref(items).cast::<u8>();
    let offsets = (0..start.addr() % LINE + size_of_val(items)).step_by(LINE);
    offsets.map(move |offset| start.wrapping_add(offset))
}
