//! Opens and finishes an output, taking care not to lose data when the output is also an input
//! file.

use anyhow::{Result, bail};

use super::options::{PrintOptions, Timing};
use crate::read::bytes::Source;
use crate::read::inputs::Tally;
use crate::write::files::{Destination, Direct, Finished, Output, ReplacedInput};

/// Opens `destination`. Fails if writing to it would change one of `sources` while that source is
/// still being read. `input` is the one of `sources` that the output will replace, if any.
pub fn open(
    destination: &Destination,
    input: Option<ReplacedInput>,
    options: &PrintOptions<'_>,
    sources: &[Source],
) -> Result<Output> {
    const ENDLESS: &str = "rsample would read its own output without end";
    const OVERWRITTEN: &str = "it would be overwritten while it is being read";
    const REPLACE: &str = "to replace the file, name it with -o or --rest";
    let output = Output::open(destination, options.compressors, input)?;
    let output = output.watched_by(options.listener);
    let (file, problem, remedy) = match (output.direct(), options.timing) {
        (Some(Direct::Pipe(pipe)), _) => (pipe, ENDLESS, "write to another file"),
        (Some(Direct::Appended(file) | Direct::Overwritten(file)), Timing::WhileReading) => {
            (file, ENDLESS, REPLACE)
        }
        (Some(Direct::Overwritten(file)), Timing::OnLaterPass) => (file, OVERWRITTEN, REPLACE),
        _ => return Ok(output),
    };
    match sources.iter().find(|source| source.file_id() == Some(file)) {
        Some(source) => bail!("{}: is also the output, so {problem}; {remedy}", source.name()),
        None => Ok(output),
    }
}

/// Completes an output whose records have all been written. If the output replaces an input file,
/// that file's comments and other lines that are not records are copied to it before it is closed,
/// so that they are not lost.
pub fn finish(mut output: Output, tally: &Tally) -> Result<Finished> {
    // If the input had no rows, nothing has been written yet. An output that replaces the input
    // must still get the titles and comments from the top of that input.
    output.header(|replaced| tally.text_above_records_with_header(Vec::new(), replaced))?;
    if let Some(comments) = tally.saved_comments(output.replaces()) {
        comments.copy_others(|text| output.write(text))?;
    }
    output.finish()
}
