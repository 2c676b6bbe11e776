//! The system's allocator, with huge pages for large blocks.
//!
//! Joins and dictionaries read large tables at random, and with small pages most of those reads also miss the
//! cache of addresses. Many Linux systems give huge pages only to memory that asks for them.

use std::alloc::{GlobalAlloc, Layout, System};

/// Twice a huge page, so that a block holds a whole one wherever it starts.
const LARGE: usize = 4 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

// SAFETY: every block comes from `System` and goes back to it, with the caller's own arguments.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's guarantees are passed on, and the block is fresh from `System`.
        unsafe { advised(System.alloc(layout), layout.size()) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe { advised(System.alloc_zeroed(layout), layout.size()) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe { advised(System.realloc(block, layout, size), size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's guarantees are passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Asks for huge pages for a large block. A refusal only leaves it as it was.
///
/// # Safety
///
/// `block` is null, or live and from `System`, which on Linux is `malloc`.
#[inline]
unsafe fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        // SAFETY: `malloc` made the block, and this advice changes no content, not even that of its neighbours.
        unsafe {
            // It covers the block's whole mapping, which could not grow in place if it were split.
            let before = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let length = before + libc::malloc_usable_size(block.cast());
            libc::madvise(block.wrapping_sub(before).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
    block
}
