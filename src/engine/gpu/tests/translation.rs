//! Every shader variant is valid, and translates for each of wgpu's back ends. No adapter is needed.

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::super::kernel::{Access, Reach};
use super::super::table::{self, Planes, Recurrence, Shortcut};
use super::*;

/// Every combination that the engine can choose. The two kernels that have part of a matrix written
/// into them come in each degree, and in their smallest and largest sizes.
fn variants() -> Vec<Kernel> {
    let accesses = [Access::Workgroup, Access::Vector, Access::Word, Access::Byte];
    let mut heights: Vec<usize> = (1..2000).map(|rows| Planes::new(rows).rows).collect();
    heights.sort_unstable();
    heights.dedup();
    let mut kernels = vec![Kernel::Seed];
    for rows in heights {
        kernels.extend(
            accesses.map(|access| Kernel::WideMasked { rows, reach: Reach::new(rows, access) }),
        );
        kernels.extend([true, false].map(|aligned| Kernel::BitMasked { rows, aligned }));
    }
    for degree in 1..=32 {
        let recurrence = Recurrence { degree, taps: 0x8421_0943 & u32::MAX >> (32 - degree) };
        let reach = |access| Reach::new(recurrence.registers(), access);
        kernels.extend(
            accesses.map(|access| Kernel::WideRegister { recurrence, reach: reach(access) }),
        );
    }
    let fire = Construction::Cross { components: crate::code::Components::Fire };
    for code in [
        code(Construction::Single, "1"),
        code(Construction::Single, "128x256"),
        code(fire, "16x16x16"),
    ] {
        let (rows, units) = (code.redundancy(), code.shape().cells().div_ceil(128));
        let Some(Shortcut::Inline(program)) = table::build(code.matrix(), Cell::Bit, 0..units).1
        else {
            panic!("{} has no shader of its own", code.shape());
        };
        kernels.extend([true, false].map(|aligned| Kernel::BitInline {
            rows,
            program: program.clone(),
            aligned,
        }));
    }
    #[cfg(feature = "cli")]
    {
        kernels.push(Kernel::ReadContiguous);
        for words in [2, 4] {
            kernels
                .extend(accesses.map(|access| Kernel::ReadWide { reach: Reach { words, access } }));
        }
    }
    kernels
}

/// wgpu takes the newest language version that a machine has, so both ends of each range are tried.
fn translate(kernel: &Kernel, subgroups: bool) {
    // Looking ahead changes one constant, so each value goes with one set of versions.
    let source = shader::source(kernel, subgroups, !subgroups);
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let capabilities = if subgroups { Capabilities::SUBGROUP } else { Capabilities::empty() };
    let info = Validator::new(ValidationFlags::all(), capabilities)
        .subgroup_stages(naga::valid::ShaderStages::COMPUTE)
        .subgroup_operations(naga::valid::SubgroupOperationSet::all())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let (spirv, metal, model) = match subgroups {
        false => ((1, 0), (1, 2), hlsl::ShaderModel::V5_1),
        true => ((1, 6), (4, 0), hlsl::ShaderModel::V6_9),
    };

    let options = spv::Options { lang_version: spirv, ..Default::default() };
    assert!(!spv::write_vec(&module, &info, &options, None).unwrap().is_empty());

    let options = msl::Options { lang_version: metal, ..Default::default() };
    let (_, translated) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    assert!(matches!(translated.entry_point_names[..], [Ok(_)]));

    let (options, pipeline) =
        (hlsl::Options { shader_model: model, ..Default::default() }, Default::default());
    let mut text = String::new();
    let translated =
        hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
    assert!(matches!(translated.entry_point_names[..], [Ok(_)]));

    // FXC rejects writes through a computed index into a vector, and large arrays that are indexed
    // so. Only buffers, and a vector that is read straight from one, are indexed that way here.
    for (_, function) in module.functions.iter() {
        for (_, expression) in function.expressions.iter() {
            if let naga::Expression::Access { mut base, index } = *expression
                && !matches!(function.expressions[index], naga::Expression::Literal(_))
            {
                while let naga::Expression::Access { base: outer, .. } = function.expressions[base]
                {
                    base = outer;
                }
                let buffer = |global: naga::Handle<naga::GlobalVariable>| {
                    module.global_variables[global].binding.is_some()
                };
                let in_buffer = matches!(function.expressions[base], naga::Expression::GlobalVariable(global) if buffer(global));
                assert!(in_buffer, "{:?} indexes a variable at run time", function.name);
            }
        }
    }
}

#[test]
fn without_subgroups_at_the_oldest_language_versions() {
    variants().iter().for_each(|kernel| translate(kernel, false));
}

#[test]
fn with_subgroups_at_the_newest_language_versions() {
    variants().iter().for_each(|kernel| translate(kernel, true));
}
