// Reads a thread's words of a cell in one piece. Cells are aligned to 16 bytes.

fn load_cell(at: Place, cell: u32) -> Words {
    return element(at.address + cell * params.unit_pitch);
}
