//! Writing a sidecar anew for the same content: to heal it, or to record a new modification time.

use super::draft::Draft;
use super::measure::Pass;
use super::run::Step;
use super::sidecar::{FileDigest, Header, Sidecar, SidecarWriter};
use super::subject::Subject;
use super::time::Time;

/// Records that are lost or wrong are measured again from the data. False, with the old sidecar
/// left in place, unless what remains of the old one proves that data right.
pub(super) fn rewrite_sidecar(
    subject: &Subject<'_>,
    sidecar: &mut Sidecar,
    wrong_syndromes: &[u64],
    modified: Time,
) -> Step<bool> {
    let header = sidecar.header.clone();
    let _room = subject.room_for(&header.layout);
    let draft = Draft::create(&subject.sidecar_path, &subject.medium.metadata)?;
    let mut writer = SidecarWriter::new(draft, Header { modified, ..header.clone() });
    let mut proof = FileDigest::default();
    for index in 0..header.layout.stripes() {
        subject.run.check_stop()?;
        let stripe = header.layout.stripe(index);
        let stored = sidecar.record(&stripe)?;
        if let Some(stored) =
            stored.as_ref().filter(|_| wrong_syndromes.binary_search(&index).is_err())
        {
            proof.add(stored);
            writer.append(stored)?;
            continue;
        }
        if stripe.bytes().end > subject.medium.len() {
            return Ok(false);
        }
        let measured = Pass::new(subject.run, &subject.medium, None)
            .on_cpu()
            .stripe(&stripe, Vec::new())?
            .record;
        if stored.as_ref().is_some_and(|stored| stored.hashes() != measured.hashes()) {
            return Ok(false);
        }
        proof.add(stored.as_ref().unwrap_or(&measured));
        writer.append(&measured)?;
    }
    if proof.value() != header.digest {
        return Ok(false);
    }
    subject.unless_changed(Ok(()))?;
    writer.finish()?.publish()?;
    Ok(true)
}
