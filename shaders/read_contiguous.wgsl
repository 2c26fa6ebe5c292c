// A yardstick: reads every byte once and does nothing else. With one strand, a thread reads a run
// of its own. With more, neighbouring threads read neighbouring addresses.

fn work(thread: Thread) -> u32 {
    let run = thread.id / params.strands * params.strands * params.steps * 4u;
    let first = run + thread.id % params.strands;
    var sum = vec4u();
    var turn = 0u;
    for (; turn < params.steps; turn++) {
        for (var nth = 0u; nth < 4u; nth++) { // unrolled
            sum ^= element(16u * (first + (4u * turn + nth) * params.strands));
        }
    }
    emit(thread.id % GROUP_SIZE, sum.x ^ sum.y ^ sum.z ^ sum.w);
    return turn;
}
