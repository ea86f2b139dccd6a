//! Generates the man page and the shell completions for `--generate`, from the flags in `args`.

use std::io;

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::args::{Document, EXAMPLES, EXIT_STATUS};

/// The date on which the man page's text last changed. A fixed date keeps the output reproducible.
const MAN_DATE: &str = "2027-01-01";

/// `program` is the name of the command that the completions are for.
pub fn render(mut command: Command, program: &str, document: Document) -> io::Result<Vec<u8>> {
    let shell = match document {
        Document::Man => return man_page(command),
        Document::Bash => Shell::Bash,
        Document::Zsh => Shell::Zsh,
        Document::Fish => Shell::Fish,
        Document::Powershell => Shell::PowerShell,
    };
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, program, &mut script);
    let mended = |script: String, (faulty, right): &(&str, &str)| script.replace(faulty, right);
    Ok(REPAIRS.iter().fold(String::from_utf8_lossy(&script).into_owned(), mended).into_bytes())
}

/// Faults in clap_complete's scripts, each with the text that replaces it. `.ci/completions` types
/// into each shell, so it fails if a new version of the crate words these places differently.
const REPAIRS: [(&str, &str); 4] = [
    // After two colons, zsh takes every word that follows a file name for another file name.
    ("'*::files ", "'*:files "),
    // bash splits `--format=js` into three words, so the option is not the previous word.
    ("prev=\"$3\"\n", "prev=\"$3\"\n    [[ $prev != = ]] || prev=${COMP_WORDS[COMP_CWORD-2]}\n"),
    // bash offers file names only if the script offers nothing, so options must wait for a dash.
    (" || ${COMP_CWORD} -eq 1", ""),
    ("esac\n            COMPREPLY=( $(compgen -W \"${opts}\" -- \"${cur}\") )\n", "esac\n"),
];

fn man_page(command: Command) -> io::Result<Vec<u8>> {
    // clap_mangen omits the description of an option that is hidden from `-h`, so every option is
    // unhidden for the man page.
    let command = command.mut_args(|arg| arg.hide_short_help(false));
    let man = Man::new(command).title("RSAMPLE").date(MAN_DATE).manual("User Commands");
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    let mut synopsis = Roff::new();
    synopsis.control("SH", ["SYNOPSIS"]).text([bold("rsample"), roman(" [OPTIONS] [FILE]...")]);
    synopsis.to_writer(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    closing_sections().to_writer(&mut page)?;
    Ok(tidy(&String::from_utf8_lossy(&page)).into_bytes())
}

fn closing_sections() -> Roff {
    let mut roff = Roff::new();
    roff.control("SH", ["EXAMPLES"]);
    for (what, command) in EXAMPLES {
        roff.control("TP", []).text([roman(format!("{what}:"))]).text([bold(command)]);
    }
    roff.control("SH", ["EXIT STATUS"]);
    for (status, meaning) in EXIT_STATUS {
        roff.control("TP", []).text([bold(status.to_string())]).text([roman(meaning)]);
    }
    roff.control("SH", ["ENVIRONMENT"]).control("TP", []).text([bold("TMPDIR")]);
    roff.text([roman("Where large samples spill, and where a pipe is copied to be read twice")]);
    roff.control("SH", ["SEE ALSO"]).text([bold("shuf"), roman("(1)")]);
    roff.control("PP", []).text([roman(
        "The full manual and the recipes are in the docs folder of rsample's source. The archive \
         and the .deb install that folder in share/doc/rsample.",
    )]);
    roff
}

/// Fixes the faults that `mandoc -T lint` reports in clap_mangen's output: string definitions that
/// are repeated before every section, line breaks that have no effect, and overlong lines.
fn tidy(page: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for line in page.lines().map(str::trim_end) {
        let previous = lines.last().map_or("", String::as_str);
        let is_definition = line.starts_with(".ie ") || line.starts_with(".el ");
        match line {
            _ if is_definition && lines.len() >= 2 => {}
            "" | ".br" if matches!(previous, ".br" | ".sp") => {}
            "" => lines.push(".sp".into()),
            _ if line.starts_with('.') || previous == ".TP" => lines.push(line.into()),
            _ => lines.extend(wrap(line)),
        }
    }
    lines.dedup_by(|next, previous| (next.as_str(), previous.as_str()) == (".br", ".sp"));
    lines.join("\n") + "\n"
}

fn wrap(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 78 => *line = format!("{line} {word}"),
            // roff reads a line that starts with a dot as a command, so the dot is escaped.
            _ if word.starts_with('.') => lines.push(format!("\\&{word}")),
            _ => lines.push(word.into()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::args::command;

    #[test]
    fn the_man_page_has_the_help_of_every_option() {
        let letters =
            |text: &str| text.replace("\\*(Aq", "").replace(|c: char| !c.is_alphabetic(), "");
        let page = letters(&String::from_utf8(man_page(command(&[])).unwrap()).unwrap());
        for arg in command(&[]).get_arguments() {
            assert!(page.contains(&letters(&arg.get_help().unwrap().to_string())), "{arg:?}");
        }
    }
}
