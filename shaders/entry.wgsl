// The entry point for adapters without subgroup operations: each thread signs for itself.

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
    let thread = locate(group, local);
    if thread.id < params.threads {
        let steps = work(thread);
        sign_receipt(thread.id, steps, checksum);
    }
}
