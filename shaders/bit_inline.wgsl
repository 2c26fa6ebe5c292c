// Small arrays of bit cells, with the masks written into the shader, so only data is loaded.
//
// A thread reads one array, a cache line at a time. The engine generates `add_array`, in which
// words that share a mask are added before they meet it:
//
//     let b0 = load_block(start + 0u);
//     let b1 = load_block(start + 16u);
//     sums[0] ^= (b0.x ^ b0.y ^ b1.x ^ b1.y) ^ ((b0.z ^ b1.z) & 0x5555aaaau);

var<private> sums: array<u32, ROWS>;

fn work(thread: Thread) -> u32 {
    add_array(params.offset + thread.id * params.array_pitch);
    var words: array<u32, ROW_WORDS>;
    for (var row = 0u; row < ROWS; row++) { // unrolled
        words[row / 32u] |= (countOneBits(sums[row]) & 1u) << (row % 32u);
    }
    for (var part = 0u; part < ROW_WORDS; part++) { // unrolled
        emit(thread.id * ROW_WORDS + part, words[part]);
    }
    return 1u;
}
