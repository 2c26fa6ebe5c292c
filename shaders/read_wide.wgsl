// A yardstick: reads byte cells with the threads and loads of the wide kernels, and nothing else.

fn work(thread: Thread) -> u32 {
    let at = place(thread);
    var sum = Words();
    var turn = 0u;
    for (; turn < params.steps; turn++) {
        look_ahead(at, thread, (at.start + turn * params.stride) * 4u);
        for (var nth = 0u; nth < 4u; nth++) { // unrolled
            sum ^= load_cell(at, (at.start + turn * params.stride) * 4u + nth);
        }
    }
    var folded = 0u;
    for (var word = 0u; word < WORDS; word++) { // unrolled
        folded ^= sum[word];
    }
    emit(thread.id % GROUP_SIZE, folded);
    return turn;
}
