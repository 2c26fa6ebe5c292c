// The entry point for adapters with subgroup operations: one thread signs for its subgroup.

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
    let thread = locate(group, local);
    var steps = 0u;
    if thread.id < params.threads {
        steps = work(thread);
    }
    let all_steps = subgroupAdd(steps);
    let sum = subgroupXor(checksum);
    if local == subgroupMin(local) {
        sign_receipt(thread.leader / GROUP_SIZE, all_steps, sum);
    }
}
