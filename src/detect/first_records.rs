//! The last step of detection, which learns from the first records how the sample must be written.
//!
//! The `Detector` calls [`examine`] on each outline that `chain` produces. The step never changes
//! what the records are. It examines only the first input, because all the records are printed
//! below that input's header.

use super::head::Head;
use super::outline::Outline;
use crate::columns::Example;
use crate::formats::{Format, Layout};

/// The number of records that are examined.
const RECORDS: usize = 100;

/// Completes the layout in `outline`. `earlier` is the first input's layout, if this is a later
/// input.
pub fn examine(head: Head<'_>, outline: &mut Outline, earlier: Option<&Layout>) {
    let layout = &mut outline.layout;
    if let Some(earlier) = earlier {
        layout.field_style = earlier.field_style;
        return;
    }
    let Some(syntax) = layout.format.and_then(Format::syntax) else { return };
    let rows = Head { text: &head.text[outline.start..], ..head }.rows(layout.dialect, RECORDS);
    let records = rows.list.iter().filter(|row| !row.is_comment).map(|row| row.content());
    let example = Example { header: layout.header_bytes(), records: &records.collect::<Vec<_>>() };
    layout.field_style = (syntax.fields.style)(&example);
}
