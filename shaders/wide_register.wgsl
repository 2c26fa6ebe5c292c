// Byte cells under a matrix whose columns obey a recurrence q, as those of a cyclic code do:
// column[c + DEGREE] is the sum of column[c + k] over the bits k of TAPS.
//
// So a cell may be moved onto those earlier cells without changing the syndrome, at one XOR for
// each tap. A shift register folds a strand down to its first DEGREE cells, and only these meet
// their columns. The stride is a power of two and q(x)² = q(x²), so q holds along a strand.

fn work(thread: Thread) -> u32 {
    let at = place(thread);
    var state: array<Words, DEGREE>;
    var turn = 0u;
    for (; turn < params.steps; turn++) {
        let lowest = (params.steps - 1u - turn) * DEGREE;
        for (var look = 0u; look < LOOKS; look++) { // unrolled
            look_ahead(at, thread, at.start + lowest + look * AHEAD);
        }
        for (var down = 0u; down < DEGREE; down++) { // unrolled
            const slot = DEGREE - 1u - down;
            let cell = at.start + (lowest + slot) * params.stride;
            let leaving = state[slot];
            state[slot] = select(Words(), load_cell(at, cell), cell < params.units);
            for (var tap = 0u; tap < DEGREE; tap++) { // unrolled over TAPS
                state[(slot + tap) % DEGREE] ^= leaving;
            }
        }
    }
    // The state is zero past the end of the tile, so any column serves there.
    var columns: array<u32, DEGREE>;
    for (var slot = 0u; slot < DEGREE; slot++) { // unrolled
        let cell = params.first_unit + min(at.start + slot * params.stride, params.units - 1u);
        columns[slot] = table[cell / 4u][cell % 4u];
    }
    for (var row = 0u; row < params.rows; row++) {
        var sum = Words();
        for (var slot = 0u; slot < DEGREE; slot++) { // unrolled
            sum ^= state[slot] & Words(0u - ((columns[slot] >> row) & 1u));
        }
        emit_row(at, row, sum);
    }
    return turn;
}
