//! The phase embedding and the loop score allocate nothing once their buffers have grown.
//!
//! This covers only those two. `Engine::update` as a whole does allocate, for its records at least.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use loopwatch::sse::{PhaseLattice, Scorer};
use loopwatch::topology::Cloud;

use crate::signals::folded_curves;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn embedding_and_scoring_with_grown_buffers_allocate_nothing() {
    let curves = folded_curves();
    let (mut lattice, mut scorer) = (PhaseLattice::default(), Scorer::default());
    let mut vectors = Cloud::default();
    let mut allocations_of_a_pass = || {
        let before = ALLOCATIONS.get();
        for (phases, values, slots) in &curves {
            lattice.embed(phases, values, *slots, &mut vectors);
            scorer.score(&vectors, 32);
        }
        ALLOCATIONS.get() - before
    };
    assert!(allocations_of_a_pass() > 0);
    assert_eq!(allocations_of_a_pass(), 0);
}
