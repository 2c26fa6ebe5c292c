// Reads a thread's words of a cell one by one. They start on any byte unless ALIGNED.

fn load_word(address: u32) -> u32 {
    if ALIGNED {
        return element(address);
    }
    let shift = 8u * (address % 4u);
    // Two shifts, since one by 32 would do nothing.
    return (element(address) >> shift) | ((element(address + 4u) << 1u) << (31u - shift));
}

fn load_cell(at: Place, cell: u32) -> Words {
    var words: Words;
    for (var word = 0u; word < WORDS; word++) { // unrolled
        words[word] = load_word(at.address + cell * params.unit_pitch + word * at.word_pitch);
    }
    return words;
}
