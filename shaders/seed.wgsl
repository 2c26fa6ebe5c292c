// Fills the output with noise that depends on the submission, before a kernel XORs into it.
//
// The host takes the noise off again. Output that is stale, zeroed or never written then turns
// into noise, and no longer matches the receipts.

fn noise(index: u32) -> u32 {
    let mixed = (index + params.nonce) * 0x9e3779b1u;
    return (mixed ^ (mixed >> 15u) ^ params.nonce) * 0x85ebca6bu;
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(global_invocation_id) thread: vec3u) {
    let stride = SEED_GROUPS * GROUP_SIZE;
    for (var index = thread.x; index < params.output_words; index += stride) {
        atomicStore(&output[index], noise(index));
    }
}
