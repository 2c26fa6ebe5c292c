// Reads 16 bytes of an array of bit cells. They start on any byte unless ALIGNED.

fn load_block(address: u32) -> vec4u {
    return realign(element(address), element(address + 16u), address);
}

// The 16 bytes at `address`, from the two elements that they lie in.
fn realign(low: vec4u, high: vec4u, address: u32) -> vec4u {
    if ALIGNED {
        return low;
    }
    // Selects move the words, since FXC and some GPUs cannot index a vector cheaply.
    let two_words = (address & 8u) != 0u;
    let front = select(low, vec4u(low.zw, high.xy), two_words);
    let back = select(high.xy, high.zw, two_words);
    let one_word = (address & 4u) != 0u;
    let words = select(front, vec4u(front.yzw, back.x), one_word);
    let next = vec4u(words.yzw, select(back.x, back.y, one_word));
    let shift = 8u * (address % 4u);
    return (words >> vec4u(shift)) | ((next << vec4u(1u)) << vec4u(31u - shift));
}
