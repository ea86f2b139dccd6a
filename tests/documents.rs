//! Tests that the documentation matches the program.
//!
//! They check that the man page, the shell completions and the manual's list of flags are up to
//! date. They run the `console` examples in the README and under `docs`, and compare the output.
//! They also run each row of the table of equivalents in the recipes, and follow every link.
#![cfg(feature = "cli")]

mod support;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, thread};

use support::{Sandbox, in_repository};

fn read(path: &str) -> String {
    fs::read_to_string(in_repository(path)).unwrap()
}

/// Runs a bash script that must succeed, and returns its standard output.
fn output(script: &str) -> String {
    String::from_utf8(Sandbox::with(&[]).shell(script).get_output().stdout.clone()).unwrap()
}

#[test]
fn the_committed_man_page_and_completions_are_current() {
    let files = [
        ("man", "man/rsample.1"),
        ("bash", "completions/rsample.bash"),
        ("zsh", "completions/_rsample"),
        ("fish", "completions/rsample.fish"),
        ("powershell", "completions/_rsample.ps1"),
    ];
    for (what, path) in files {
        let command = format!("rsample --generate {what}");
        assert!(output(&command) == read(path), "{path} is out of date; run: {command} > {path}");
    }
}

#[test]
fn the_manual_and_the_help_have_the_same_flags() {
    let flags = |text: &str| {
        let words = text.split(|c: char| !c.is_ascii_lowercase() && c != '-');
        let flags =
            words.filter(|word| word.starts_with("--") && word.ends_with(char::is_alphabetic));
        flags.map(String::from).collect::<BTreeSet<_>>()
    };
    assert_eq!(flags(&read("docs/manual.md")), flags(&output("rsample --help")));
}

#[test]
fn every_option_has_a_row_in_the_manual() {
    let (manual, help) = (read("docs/manual.md"), output("rsample --help"));
    let first_cells =
        manual.lines().filter_map(|line| line.strip_prefix("| ")?.split(" | ").next());
    let in_rows: BTreeSet<_> = first_cells.flat_map(|cell| cell.split(['`', ' '])).collect();
    // An option's heading, such as `  -k, --count <N>`, is indented less than its description.
    let headings =
        help.lines().filter(|line| line.starts_with("  -") || line.starts_with("      --"));
    let words = headings.flat_map(|line| line.split([' ', ',']));
    let flags: BTreeSet<_> = words.filter(|word| word.starts_with('-')).collect();
    assert!(flags.contains("-k") && flags.contains("--merge"), "the help's layout has changed");
    let missing: Vec<_> = flags.difference(&in_rows).collect();
    assert!(missing.is_empty(), "docs/manual.md has no row for {missing:?}");
}

#[test]
fn the_short_help_fits_on_one_screen_and_has_the_main_flags() {
    let help = output("rsample -h");
    assert!(help.lines().count() <= 45 && help.contains("-k,") && help.contains("-w,"), "{help}");
}

/// Returns every file in `folder` of the repository and in the folders below it.
fn files_under(folder: &str) -> Vec<PathBuf> {
    let (mut files, mut pending) = (Vec::new(), vec![in_repository(folder)]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            files.push(path);
        }
    }
    files
}

/// Returns the text of a Markdown page without its fenced code blocks.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// Returns the anchor that GitHub gives to a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
}

/// Returns true if `link`, such as `manual.md#records`, names a file and a heading that exist. The
/// link is relative to the folder of `page`, and one that has only an anchor refers to `page`.
fn resolves(page: &Path, link: &str) -> bool {
    let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    let is_wanted = |line: &str| line.starts_with('#') && anchor(line) == wanted;
    target.exists() && (wanted.is_empty() || prose(&target).lines().any(is_wanted))
}

#[test]
fn every_link_between_pages_resolves() {
    let top = fs::read_dir(in_repository("")).unwrap().map(|entry| entry.unwrap().path());
    let files = top.chain(files_under("docs"));
    let mut broken = Vec::new();
    for page in files.filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let text = prose(&page);
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://") && !resolves(&page, link)) {
            broken.push(format!("{}: {link}", page.display()));
        }
    }
    assert!(broken.is_empty(), "these links are broken: {broken:#?}");
}

#[test]
fn every_page_that_the_code_names_exists() {
    let readme = in_repository("README.md");
    let mut broken = Vec::new();
    for file in ["src", "man", "examples", "benches"].into_iter().flat_map(files_under) {
        let text = String::from_utf8_lossy(&fs::read(&file).unwrap()).into_owned();
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"/.#-_".contains(c));
        let links = words.filter(|word| word.starts_with("docs/") && word.contains(".md"));
        for link in links.filter(|link| !resolves(&readme, link.trim_end_matches('.'))) {
            broken.push(format!("{}: {link}", file.display()));
        }
    }
    assert!(broken.is_empty(), "these pages or headings do not exist: {broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = read("README.md");
    for page in files_under("docs") {
        let name = page.file_name().unwrap().to_str().unwrap();
        let is_linked = readme.contains(&format!("](docs/{name})"));
        assert!(is_linked || !name.ends_with(".md"), "README.md has no link to docs/{name}");
    }
}

/// Runs the `console` blocks of a Markdown page in order, all in the same temporary folder.
///
/// A line that starts with `$ ` is a command. The lines from there to the next command must be
/// exactly what it prints, on standard output and standard error together. Every command must
/// succeed, and so must every stage of a pipeline.
fn run_examples(page: &str) {
    let (text, sandbox) = (read(page), Sandbox::with(&[]));
    let blocks = text.split("```console").skip(1).map(|block| block.split("```").next().unwrap());
    let examples: Vec<_> =
        blocks.flat_map(|block| block.trim_end().split("\n$ ").skip(1)).collect();
    assert!(!examples.is_empty(), "{page} has no console examples");
    for example in examples {
        let (command, printed) = example.split_once('\n').unwrap_or((example, ""));
        let printed: String = printed.lines().map(|line| format!("{line}\n")).collect();
        sandbox.shell(&format!("exec 2>&1; {command}")).stdout(printed);
    }
}

#[test]
fn the_readme_examples_run() {
    run_examples("README.md");
}

#[test]
fn the_recipes_run() {
    run_examples("docs/recipes.md");
}

#[test]
fn the_reference_examples_run() {
    [
        "docs/manual.md",
        "docs/input.md",
        "docs/formats.md",
        "docs/datasets.md",
        "docs/seeds.md",
        "docs/partial-format.md",
    ]
    .into_iter()
    .for_each(run_examples);
}

/// A command from the table of equivalents that has been run, with its inputs and its results.
struct Equivalent {
    sandbox: Sandbox,
    script: String,
    printed: String,
}

impl Equivalent {
    const HEADER: &str = "id,user,label,price";

    /// Runs `command` in a new folder that holds the files that the table names. The command must
    /// succeed without a note. If it has no seed it is given one, so that the test is repeatable.
    fn run(command: &str) -> Self {
        let log: String = (1..=1000).map(|number| format!("request {number}\n")).collect();
        let reads = |mate: &str| -> String {
            (1..=1000).map(|number| format!("@read{number}{mate}\nACGT\n+\nIIII\n")).collect()
        };
        let sandbox = Sandbox::with(&[
            ("app.log", &log),
            ("data.csv", &Self::table()),
            ("reads.fq", &reads("")),
            ("r1.fq", &reads("/1")),
            ("r2.fq", &reads("/2")),
        ]);
        let seed = if command.contains(" -s ") { "" } else { "-s 1 " };
        let script = command.replace("rsample ", &format!("rsample {seed}"));
        let printed = sandbox.shell(&script).stderr("").get_output().stdout.clone();
        Self { sandbox, script, printed: String::from_utf8(printed).unwrap() }
    }

    /// Returns a table of 100 rows, on which a missing option shows in the result. Ten users have
    /// two rows each, and ten have eight. A quarter of the rows have the label `dog`, and ten rows
    /// have nearly all of the total price.
    fn table() -> String {
        let row = |id: usize| {
            let user = if id < 20 { id / 2 } else { 10 + (id - 20) / 8 };
            let label = if id.is_multiple_of(4) { "dog" } else { "cat" };
            let price = if id.is_multiple_of(10) { "1e9" } else { "1" };
            format!("{id},u{user},{label},{price}\n")
        };
        format!("{}\n{}", Self::HEADER, (0..100).map(row).collect::<String>())
    }

    /// Returns the position in the file `input` of each record in `text`. Panics if `text` has
    /// anything but the input's header and whole records of the input.
    fn positions(&self, text: &str, input: &str) -> Vec<usize> {
        let records = |text: &str| -> Vec<String> {
            let mut lines: Vec<_> = text.lines().collect();
            if input.ends_with(".csv") {
                assert_eq!(lines.remove(0), Self::HEADER);
            }
            let length = if input.ends_with(".fq") { 4 } else { 1 };
            lines.chunks(length).map(|record| record.join("\n")).collect()
        };
        let all = records(&self.sandbox.read(input));
        let position =
            |record: &String| all.iter().position(|other| other == record).expect(record);
        records(text).iter().map(position).collect()
    }

    /// Returns the positions in `input` of the records that the command printed.
    fn drawn(&self, input: &str) -> Vec<usize> {
        self.positions(&self.printed, input)
    }

    /// Checks that the command printed `count` different records of `input`, in a new order.
    fn assert_sample(&self, input: &str, count: usize) {
        let drawn = self.drawn(input);
        assert_eq!((drawn.len(), distinct(&drawn)), (count, count));
        assert!(!drawn.is_sorted(), "the records are in input order");
    }

    /// Checks that the command printed `count` records of `input`, some of them more than once. It
    /// must also have left some out, which tells independent draws from oversampling.
    fn assert_resample(&self, input: &str, count: usize, population: usize) {
        let drawn = self.drawn(input);
        assert_eq!(drawn.len(), count);
        assert!((population / 2..population).contains(&distinct(&drawn)), "{drawn:?}");
    }

    /// Checks that a second run prints the same records.
    fn assert_repeats(&self, seed: &str) {
        assert!(self.script.contains(seed), "the command lacks {seed}");
        self.sandbox.shell(&self.script).stdout(self.printed.clone());
    }

    /// Checks that each row of the table is in exactly one of `files`, and returns those files.
    fn parts(&self, files: &[&str]) -> Vec<Part> {
        let read = |file: &&str| {
            let text = self.sandbox.read(file);
            Part { positions: self.positions(&text, "data.csv"), text }
        };
        let parts: Vec<_> = files.iter().map(read).collect();
        let all: Vec<_> = parts.iter().flat_map(|part| &part.positions).collect();
        assert_eq!((all.len(), distinct(&all)), (100, 100));
        parts
    }

    /// Returns the shuffled test and training sets, and checks that they have 20 and 80 rows.
    fn shuffled_split(&self) -> Vec<Part> {
        let parts = self.parts(&["test.csv", "train.csv"]);
        assert_eq!(parts[0].positions.len(), 20);
        parts.iter().for_each(Part::assert_shuffled);
        parts
    }

    /// Returns the five shuffled folds, and checks that each has 20 rows.
    fn folds(&self) -> Vec<Part> {
        let folds =
            self.parts(&["fold-1.csv", "fold-2.csv", "fold-3.csv", "fold-4.csv", "fold-5.csv"]);
        assert!(folds.iter().all(|fold| fold.positions.len() == 20), "the folds are uneven");
        folds.iter().for_each(Part::assert_shuffled);
        folds
    }
}

/// One output file of a split of the table.
struct Part {
    text: String,
    /// The position in the table of each row of the file.
    positions: Vec<usize>,
}

impl Part {
    fn users(&self) -> Vec<&str> {
        column(&self.text, 1)
    }

    /// Checks that the rows are neither in input order nor listed by user or by label.
    fn assert_shuffled(&self) {
        assert!(!self.positions.is_sorted(), "the rows are in input order");
        for values in [self.users(), column(&self.text, 2)] {
            let runs = values.chunk_by(|a, b| a == b).count();
            assert!(runs > distinct(&values), "equal values are together: {values:?}");
        }
    }
}

/// Returns the values in one column of a table, without the header.
fn column(table: &str, index: usize) -> Vec<&str> {
    table.lines().skip(1).map(|row| row.split(',').nth(index).unwrap()).collect()
}

fn distinct<T: Ord>(values: &[T]) -> usize {
    values.iter().collect::<BTreeSet<_>>().len()
}

/// Checks that a quarter of each part's rows have the label `dog`, as in the whole table.
fn assert_stratified(parts: &[Part]) {
    for part in parts {
        assert_eq!(part.text.matches("dog").count() * 4, part.positions.len(), "{}", part.text);
    }
}

/// Checks that each of the table's 20 users is in only one part.
fn assert_whole_users(parts: &[Part]) {
    assert_eq!(parts.iter().map(|part| distinct(&part.users())).sum::<usize>(), 20);
}

/// The other tool's command in a row of the table of equivalents, and a function that checks the
/// result of rsample's command in that row.
type Check = (&'static str, fn(&Equivalent));

const CHECKS: &[Check] = &[
    ("shuf app.log", |run| run.assert_sample("app.log", 1000)),
    ("shuf -n 10 app.log", |run| run.assert_sample("app.log", 10)),
    ("shuf -r -n 2000 app.log", |run| run.assert_resample("app.log", 2000, 1000)),
    ("shuf -i 1-100 -n 5", |run| {
        let numbers: Vec<u32> = run.printed.lines().map(|line| line.parse().unwrap()).collect();
        assert_eq!((numbers.len(), distinct(&numbers)), (5, 5));
        assert!(numbers.iter().all(|number| (1..=100).contains(number)));
    }),
    ("shuf --random-source=FILE app.log", |run| {
        run.assert_sample("app.log", 1000);
        run.assert_repeats("-s 42");
    }),
    ("seqtk sample -s 7 reads.fq 10", |run| {
        run.assert_sample("reads.fq", 10);
        run.assert_repeats("-s 7");
    }),
    ("seqtk sample reads.fq 0.2", |run| {
        // The expected size is 200, with a standard deviation of 13.
        let drawn = run.drawn("reads.fq");
        assert!((150..250).contains(&drawn.len()) && drawn.is_sorted_by(|a, b| a < b), "{drawn:?}");
    }),
    ("seqtk sample -s 7 r1.fq 10", |run| {
        let [first, second] = ["r1", "r2"].map(|name| {
            run.positions(&run.sandbox.read(&format!("{name}.few.fq")), &format!("{name}.fq"))
        });
        assert_eq!((first.len(), distinct(&first)), (10, 10));
        assert_eq!(first, second);
        run.assert_repeats("-s 7");
    }),
    ("df.sample(n=10, random_state=1)", |run| {
        run.assert_sample("data.csv", 10);
        run.assert_repeats("-s 1 data.csv");
    }),
    ("df.sample(frac=0.2)", |run| run.assert_sample("data.csv", 20)),
    ("df.sample(frac=1)", |run| run.assert_sample("data.csv", 100)),
    ("df.sample(frac=1, replace=True)", |run| run.assert_resample("data.csv", 100, 100)),
    ("df.sample(n=10, weights=\"price\")", |run| {
        run.assert_sample("data.csv", 10);
        assert_eq!(column(&run.printed, 3), ["1e9"; 10]);
    }),
    ("df.groupby(\"label\").sample(n=5)", |run| {
        run.assert_sample("data.csv", 10);
        assert_eq!(column(&run.printed, 2), [["dog"; 5], ["cat"; 5]].concat());
    }),
    ("train_test_split(df, test_size=0.2)", |run| drop(run.shuffled_split())),
    ("train_test_split(df, test_size=0.2, stratify=df.label)", |run| {
        assert_stratified(&run.shuffled_split());
    }),
    ("GroupShuffleSplit(1, test_size=0.2)", |run| {
        let parts = run.parts(&["test.csv", "train.csv"]);
        assert_whole_users(&parts);
        assert_eq!(distinct(&parts[0].users()), 4);
        assert!(parts.iter().all(|part| part.positions.is_sorted()));
    }),
    ("KFold(5, shuffle=True)", |run| drop(run.folds())),
    ("StratifiedKFold(5, shuffle=True)", |run| assert_stratified(&run.folds())),
    ("GroupKFold(5)", |run| assert_whole_users(&run.folds())),
    ("StratifiedGroupKFold(5)", |run| {
        let folds = run.folds();
        assert_stratified(&folds);
        assert_whole_users(&folds);
    }),
];

/// Returns the other tool's command and rsample's command from each row of the table of
/// equivalents. Each is the first code span of its cell.
fn equivalents() -> Vec<(String, String)> {
    let page = read("docs/recipes.md");
    let section = page.split("\n## ").find(|text| text.starts_with("Coming from another tool"));
    let rows = section.unwrap().lines().filter(|line| line.starts_with('|')).skip(2);
    let commands = |row: &str| {
        let cells: Vec<_> = row.split(" | ").collect();
        let code = |cell: &str| cell.split('`').nth(1).expect(row).replace("\\|", "|");
        (code(cells[1]), code(cells[2]))
    };
    rows.map(commands).collect()
}

#[test]
fn every_equivalent_does_the_job_of_the_other_tool() {
    let rows = equivalents();
    let in_table: Vec<_> = rows.iter().map(|(theirs, _)| theirs.as_str()).collect();
    let checked: Vec<_> = CHECKS.iter().map(|(theirs, _)| *theirs).collect();
    assert_eq!(in_table, checked, "each row needs an entry in CHECKS, in the same order");

    // Each row runs in a thread that is named after it. A failure then prints the row's name, and
    // the later rows still run.
    let mut failed = Vec::new();
    for ((theirs, ours), &(name, check)) in rows.into_iter().zip(CHECKS) {
        let thread = thread::Builder::new().name(theirs);
        if thread.spawn(move || check(&Equivalent::run(&ours))).unwrap().join().is_err() {
            failed.push(name);
        }
    }
    assert!(failed.is_empty(), "these rows failed: {failed:#?}");
}
