// Bindings and bookkeeping that every shader shares.
//
// A shader is a few generated constants, this file, an entry point, and one kernel that defines
// `work`. The engine writes out each loop marked `unrolled`, so that arrays of sums are indexed by
// constants only and stay in registers.

// One tile of a batch. A unit is a cell, or 16 bytes of an array of bit cells.
struct Params {
    nonce: u32,
    output_words: u32,
    // The width of the grid of workgroups.
    groups_across: u32,
    // Rows are shared out among planes of ROWS each, and every plane has `threads` threads.
    planes: u32,
    threads: u32,
    rows: u32,
    // Threads that take turns along one array, and how many turns each takes.
    strands: u32,
    steps: u32,
    // From one strand to the next, and from one place on a strand to the next. One of them is 1.
    strand_stride: u32,
    stride: u32,
    arrays: u32,
    // Where the tile starts in the table, and how many units of each array it holds.
    first_unit: u32,
    units: u32,
    // The words in a cell, and the threads that lie side by side across them.
    words: u32,
    lanes: u32,
    // 1 if a thread's words come from several arrays, because cells are narrow.
    across_arrays: u32,
    // In bytes.
    offset: u32,
    array_pitch: u32,
    unit_pitch: u32,
    data_bytes: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> data: array<Element>;
@group(0) @binding(2) var<storage, read> table: array<vec4u>;
// RECEIPTS pairs of (steps taken, XOR of everything emitted), and then the syndromes.
@group(0) @binding(3) var<storage, read_write> output: array<atomic<u32>>;

struct Thread {
    id: u32,
    // The id of the workgroup's first thread, which a compiler knows to be uniform.
    leader: u32,
    plane: u32,
}

var<private> checksum: u32;

// The planes of one stretch of data get neighbouring workgroups, so that they share the cache.
fn locate(group: vec3u, local: u32) -> Thread {
    let index = group.y * params.groups_across + group.x;
    let leader = index / params.planes * GROUP_SIZE;
    return Thread(leader + local, leader, index % params.planes);
}

// A read past the end gives the last element, and the kernels discard it.
fn element(address: u32) -> Element {
    return data[min(address, params.data_bytes - 1u) / ELEMENT_BYTES];
}

fn emit(index: u32, word: u32) {
    atomicXor(&output[2u * RECEIPTS + index], word);
    checksum ^= word;
}

fn sign_receipt(receipt: u32, steps: u32, sum: u32) {
    atomicAdd(&output[2u * (receipt % RECEIPTS)], steps);
    atomicXor(&output[2u * (receipt % RECEIPTS) + 1u], sum);
}
