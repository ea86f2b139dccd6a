//! The last step of detection. It learns from the first records how to write the sample, such as
//! the style and the names of the fields that `--add` appends.
//!
//! The `Detector` calls [`examine`] on each outline that `chain` produces. The step never changes
//! what the records are. It examines only the first input, because all the records are printed
//! below that input's header.

use super::head::{Head, MOST_ROWS};
use super::options::ReadOptions;
use super::outline::Outline;
use super::verdict::Doubt;
use crate::columns::Example;
use crate::formats::{FieldNames, Format, Layout};
use crate::syntax::Problem;

/// The number of records that are examined if no field is to be added. With `--add`, more are
/// examined, to find a field name that the records do not already use.
const FEW_RECORDS: usize = 100;

/// Completes the layout in `outline`, and adds any notes about the names of added fields. `earlier`
/// is the first input's layout, if this is a later input.
pub fn examine(
    head: Head<'_>,
    outline: &mut Outline,
    options: &ReadOptions,
    earlier: Option<&Layout>,
) {
    let Outline { layout, start, doubts, .. } = outline;
    if let Some(earlier) = earlier {
        layout.field_style = earlier.field_style;
        layout.field_names = earlier.field_names.clone();
        return;
    }
    let mut note = |problem| doubts.push(Doubt { line: 0, problem });
    if let Some(syntax) = layout.format.and_then(Format::syntax) {
        let count = if options.added.is_empty() { FEW_RECORDS } else { MOST_ROWS };
        let rows = Head { text: &head.text[*start..], ..head }.rows(layout.dialect, count).list;
        let records: Vec<_> =
            rows.iter().filter(|row| !row.is_comment).map(|row| row.content()).collect();
        let header = layout.header.clone();
        let header = header.as_ref().map_or(&[][..], |header| &header.block);
        let example = Example { header, records: &records };
        layout.mates = (syntax.mates)(&example);
        layout.field_style = (syntax.fields.style)(&example, &options.format_name);
        layout.field_names = FieldNames::new(options.late_clashes.clone());
        for &kind in &options.added {
            layout
                .field_names
                .choose(kind, &syntax.fields, &example)
                .into_iter()
                .for_each(&mut note);
        }
    }
    // If a table already has a column with the name of an added field, warn but keep the name. The
    // two columns can still be told apart by their positions.
    let names = options.added.iter().map(|kind| kind.name());
    names.filter(|name| layout.has_column_named(name)).map(Problem::NameRepeated).for_each(note);
}
