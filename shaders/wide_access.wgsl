// Where a thread works in an array of byte cells, and how it reads and writes there.
//
// A thread owns WORDS words of every cell on its strand. Neighbouring threads take neighbouring
// words. Strands are runs of cells, or where cells are narrower than a cache line they interleave.

struct Place {
    // Where the thread's strand starts.
    start: u32,
    // The address of the thread's first word in the tile's first cell, and the step to its next.
    address: u32,
    word_pitch: u32,
    // The same two for row 0 of the output, in words.
    index: u32,
    index_pitch: u32,
    // How many of the thread's words exist.
    words: u32,
}

fn place(thread: Thread) -> Place {
    let lane = thread.id % params.lanes;
    // Where a whole workgroup is on one strand, its columns can live in scalar registers.
    let line = select(thread.id, thread.leader, SHARED_COLUMNS) / params.lanes;
    let syndrome_words = params.rows * params.words;
    let across = params.across_arrays == 1u;
    let first_array = line / params.strands * select(1u, WORDS, across);
    let word = lane * select(WORDS, 1u, across);
    return Place(
        line % params.strands * params.strand_stride,
        params.offset + first_array * params.array_pitch + 4u * word,
        select(4u, params.array_pitch, across),
        first_array * syndrome_words + word,
        select(1u, syndrome_words, across),
        select(params.words - word, params.arrays - first_array, across),
    );
}

// Fetches the AHEAD cells from `first` into the cache, for a software driver. Its threads run eight
// at a time, and would all wait for the same line of one cell after another. Here each asks for a
// different line, so the waits overlap.
fn look_ahead(at: Place, thread: Thread, first: u32) {
    if LOOK_AHEAD {
        // Cells this wide are never taken across arrays, but the compiler cannot drop the load.
        checksum ^= load_cell(at, first + thread.id % AHEAD).x & params.across_arrays;
    }
}

fn emit_row(at: Place, row: u32, sum: Words) {
    for (var word = 0u; word < WORDS; word++) { // unrolled
        if word < at.words {
            emit(at.index + row * params.words + word * at.index_pitch, sum[word]);
        }
    }
}
