
using namespace System.Management.Automation
using namespace System.Management.Automation.Language

Register-ArgumentCompleter -Native -CommandName 'rsample' -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)

    $commandElements = $commandAst.CommandElements
    $command = @(
        'rsample'
        for ($i = 1; $i -lt $commandElements.Count; $i++) {
            $element = $commandElements[$i]
            if ($element -isnot [StringConstantExpressionAst] -or
                $element.StringConstantType -ne [StringConstantType]::BareWord -or
                $element.Value.StartsWith('-') -or
                $element.Value -eq $wordToComplete) {
                break
        }
        $element.Value
    }) -join ';'

    $completions = @(switch ($command) {
        'rsample' {
            [CompletionResult]::new('-k', '-k', [CompletionResultType]::ParameterName, 'How many to draw: 1000, 1e6, a share such as 20%, or all to shuffle [default: 1]')
            [CompletionResult]::new('-n', '-n', [CompletionResultType]::ParameterName, 'How many to draw: 1000, 1e6, a share such as 20%, or all to shuffle [default: 1]')
            [CompletionResult]::new('--count', '--count', [CompletionResultType]::ParameterName, 'How many to draw: 1000, 1e6, a share such as 20%, or all to shuffle [default: 1]')
            [CompletionResult]::new('-w', '-w', [CompletionResultType]::ParameterName, 'Draw in proportion to the number in this column')
            [CompletionResult]::new('--weight-col', '--weight-col', [CompletionResultType]::ParameterName, 'Draw in proportion to the number in this column')
            [CompletionResult]::new('-p', '-p', [CompletionResultType]::ParameterName, 'Keep each record with chance P (0.01 or 1%), printing as it arrives')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Keep each record with chance P (0.01 or 1%), printing as it arrives')
            [CompletionResult]::new('--every', '--every', [CompletionResultType]::ParameterName, 'Keep every Nth record from a random start, printing as it arrives')
            [CompletionResult]::new('-g', '-g', [CompletionResultType]::ParameterName, 'Apply -k to each group of records that agree in these columns')
            [CompletionResult]::new('--group-by', '--group-by', [CompletionResultType]::ParameterName, 'Apply -k to each group of records that agree in these columns')
            [CompletionResult]::new('--cluster-by', '--cluster-by', [CompletionResultType]::ParameterName, 'Draw whole clusters: records that agree in these columns stay together')
            [CompletionResult]::new('--window', '--window', [CompletionResultType]::ParameterName, 'Print a sample of each period (10s, 5m, 1h) of an endless input')
            [CompletionResult]::new('-s', '-s', [CompletionResultType]::ParameterName, 'Make the sample repeatable; a number, or any text such as a date')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Make the sample repeatable; a number, or any text such as a date')
            [CompletionResult]::new('--algorithm', '--algorithm', [CompletionResultType]::ParameterName, 'The sampling engine')
            [CompletionResult]::new('--split', '--split', [CompletionResultType]::ParameterName, 'Write SIZE records (500, 10%) to FILE; repeat it for more parts, which share no record')
            [CompletionResult]::new('--folds', '--folds', [CompletionResultType]::ParameterName, 'Deal all records into N files; -o names them, with {} for the numbers 1 to N')
            [CompletionResult]::new('--allocate', '--allocate', [CompletionResultType]::ParameterName, 'Make -k the total over all groups, and divide it among them in this way')
            [CompletionResult]::new('--quota', '--quota', [CompletionResultType]::ParameterName, 'Draw SIZE from the group with this key; other groups get -k, or nothing without -k')
            [CompletionResult]::new('--budget', '--budget', [CompletionResultType]::ParameterName, 'Draw until the next record would exceed a size (100M) or a column''s total (tokens=1e9)')
            [CompletionResult]::new('--add', '--add', [CompletionResultType]::ParameterName, 'Append these fields to each record drawn')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'How to read the input [default: by the first file''s extension, or else lines]')
            [CompletionResult]::new('-d', '-d', [CompletionResultType]::ParameterName, 'The field separator: one byte, tab, or '' '' for runs of spaces and tabs')
            [CompletionResult]::new('--delimiter', '--delimiter', [CompletionResultType]::ParameterName, 'The field separator: one byte, tab, or '' '' for runs of spaces and tabs')
            [CompletionResult]::new('--escape', '--escape', [CompletionResultType]::ParameterName, 'How a quote is written inside a quoted field')
            [CompletionResult]::new('--line-end', '--line-end', [CompletionResultType]::ParameterName, 'What ends a line')
            [CompletionResult]::new('--header-lines', '--header-lines', [CompletionResultType]::ParameterName, 'The first N lines are the header')
            [CompletionResult]::new('--comment', '--comment', [CompletionResultType]::ParameterName, 'Lines that start with PREFIX are comments; only those above the records are printed')
            [CompletionResult]::new('-L', '-L ', [CompletionResultType]::ParameterName, 'N lines make one record')
            [CompletionResult]::new('--lines-per-record', '--lines-per-record', [CompletionResultType]::ParameterName, 'N lines make one record')
            [CompletionResult]::new('--record-start', '--record-start', [CompletionResultType]::ParameterName, 'A record starts at each line that matches, as a log entry with a stack trace does')
            [CompletionResult]::new('--fields', '--fields', [CompletionResultType]::ParameterName, 'The columns are the groups that REGEX captures, by name or number')
            [CompletionResult]::new('--skip', '--skip', [CompletionResultType]::ParameterName, 'Drop N lines at the top of each file, and do not look for titles or comments')
            [CompletionResult]::new('--encoding', '--encoding', [CompletionResultType]::ParameterName, 'Decode from this encoding (latin1, utf-16le, shift_jis) and print UTF-8')
            [CompletionResult]::new('--decimal', '--decimal', [CompletionResultType]::ParameterName, 'The decimal mark in weights')
            [CompletionResult]::new('--max-record-size', '--max-record-size', [CompletionResultType]::ParameterName, 'Refuse any record longer than this; at most 2G [default: 256M, or 2G for FASTA]')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write to FILE, which is replaced only on success and may be an input')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write to FILE, which is replaced only on success and may be an input')
            [CompletionResult]::new('--rest', '--rest', [CompletionResultType]::ParameterName, 'Write every record that is not drawn to FILE, in input order')
            [CompletionResult]::new('--progress', '--progress', [CompletionResultType]::ParameterName, 'When to show a progress bar; auto shows it on a terminal after a second')
            [CompletionResult]::new('-j', '-j', [CompletionResultType]::ParameterName, 'Use at most N threads [default: as many as speed up the job]')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Use at most N threads [default: as many as speed up the job]')
            [CompletionResult]::new('--max-memory', '--max-memory', [CompletionResultType]::ParameterName, 'Move the sample to TMPDIR when it outgrows this (512M, 4G) [default: half of available memory]')
            [CompletionResult]::new('--shard', '--shard', [CompletionResultType]::ParameterName, 'Print a partial sample under this name, for --merge')
            [CompletionResult]::new('--generate', '--generate', [CompletionResultType]::ParameterName, 'Print the man page or shell completions')
            [CompletionResult]::new('-r', '-r', [CompletionResultType]::ParameterName, 'Draw with replacement; with -k all, a bootstrap resample')
            [CompletionResult]::new('--replace', '--replace', [CompletionResultType]::ParameterName, 'Draw with replacement; with -k all, a bootstrap resample')
            [CompletionResult]::new('--chances', '--chances', [CompletionResultType]::ParameterName, 'Draw nothing; print each record with its chance of being in the sample')
            [CompletionResult]::new('--stable', '--stable', [CompletionResultType]::ParameterName, 'With --split or --folds and --seed, choose each record''s part from a hash of its key')
            [CompletionResult]::new('--balance', '--balance', [CompletionResultType]::ParameterName, 'With --cluster-by and --split or --folds, make sizes count records and keep clusters whole')
            [CompletionResult]::new('--pps', '--pps', [CompletionResultType]::ParameterName, 'With -w, make each record''s chance of being in the sample proportional to its weight')
            [CompletionResult]::new('--strict', '--strict', [CompletionResultType]::ParameterName, 'Fail, and print nothing, if there are too few records for a size or a budget')
            [CompletionResult]::new('--lines', '--lines', [CompletionResultType]::ParameterName, 'Each line is a record')
            [CompletionResult]::new('--csv', '--csv', [CompletionResultType]::ParameterName, 'Read a table whose quoted fields may hold separators and line breaks')
            [CompletionResult]::new('--tsv', '--tsv', [CompletionResultType]::ParameterName, 'Read a tab-separated table')
            [CompletionResult]::new('--no-quotes', '--no-quotes', [CompletionResultType]::ParameterName, 'Treat quotes as ordinary bytes')
            [CompletionResult]::new('-H', '-H ', [CompletionResultType]::ParameterName, 'The first record is a header: print it once, and never draw it')
            [CompletionResult]::new('--header', '--header', [CompletionResultType]::ParameterName, 'The first record is a header: print it once, and never draw it')
            [CompletionResult]::new('--no-header', '--no-header', [CompletionResultType]::ParameterName, 'The first record is data')
            [CompletionResult]::new('--ragged', '--ragged', [CompletionResultType]::ParameterName, 'Accept short rows; a missing field, timestamp or --fields match is an empty key')
            [CompletionResult]::new('-z', '-z', [CompletionResultType]::ParameterName, 'Records end in NUL')
            [CompletionResult]::new('--zero-terminated', '--zero-terminated', [CompletionResultType]::ParameterName, 'Records end in NUL')
            [CompletionResult]::new('--skip-bad', '--skip-bad', [CompletionResultType]::ParameterName, 'Skip records with an invalid weight or number of fields, and report them')
            [CompletionResult]::new('--keep-order', '--keep-order', [CompletionResultType]::ParameterName, 'Print the sample in input order, not in order of drawing')
            [CompletionResult]::new('--shuffle', '--shuffle', [CompletionResultType]::ParameterName, 'Print every output in random order; by itself, shuffle the whole input')
            [CompletionResult]::new('--stats', '--stats', [CompletionResultType]::ParameterName, 'Report counts, what was detected and the seed on standard error')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Show no progress bar and no notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Show no progress bar and no notes')
            [CompletionResult]::new('--merge', '--merge', [CompletionResultType]::ParameterName, 'Combine partial samples into an exact sample of all their inputs')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('-V', '-V ', [CompletionResultType]::ParameterName, 'Print version')
            [CompletionResult]::new('--version', '--version', [CompletionResultType]::ParameterName, 'Print version')
            break
        }
    })

    $completions.Where{ $_.CompletionText -like "$wordToComplete*" } |
        Sort-Object -Property ListItemText
}
