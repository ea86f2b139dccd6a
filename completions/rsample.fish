complete -c rsample -s k -s n -l count -d 'How many to draw: 1000, 1e6, a share such as 20%, or all to shuffle [default: 1]' -r -f
complete -c rsample -s w -l weight-col -d 'Draw in proportion to the number in this column' -r -f
complete -c rsample -s p -l rate -d 'Keep each record with chance P (0.01 or 1%), printing as it arrives' -r -f
complete -c rsample -l every -d 'Keep every Nth record from a random start, printing as it arrives' -r -f
complete -c rsample -s g -l group-by -d 'Apply -k to each group of records that agree in these columns' -r -f
complete -c rsample -l cluster-by -d 'Draw whole clusters: records that agree in these columns stay together' -r -f
complete -c rsample -l window -d 'Print a sample of each period (10s, 5m, 1h) of an endless input' -r -f
complete -c rsample -s s -l seed -d 'Make the sample repeatable; a number, or any text such as a date' -r -f
complete -c rsample -l algorithm -d 'The sampling engine' -r -f -a "auto\t'Use keys, or use seek on a large file when there is no --seed or --stats'
keys\t'Give each record a random key and keep the smallest; works with every option'
r\t'Use Algorithm R; it takes no weights and draws without replacement'
running-total\t'Let each record replace the one held, with a chance equal to its share of the weight read so far; needs -r to draw more than one'
seek\t'Read at random offsets; only for unweighted lines in uncompressed files'"
complete -c rsample -l split -d 'Write SIZE records (500, 10%) to FILE; repeat it for more parts, which share no record' -r -f
complete -c rsample -l folds -d 'Deal all records into N files; -o names them, with {} for the numbers 1 to N' -r -f
complete -c rsample -l allocate -d 'Make -k the total over all groups, and divide it among them in this way' -r -f -a "proportional\t'In proportion to the groups\' sizes, so that every record has the same chance'
equal\t'The same number from each group, as far as small groups allow'"
complete -c rsample -l quota -d 'Draw SIZE from the group with this key; other groups get -k, or nothing without -k' -r -f
complete -c rsample -l budget -d 'Draw until the next record would exceed a size (100M) or a column\'s total (tokens=1e9)' -r -f
complete -c rsample -l add -d 'Append these fields to each record drawn' -r -f -a "line\t''
file\t''
count\t''
chance\t''"
complete -c rsample -l format -d 'How to read the input [default: by the first file\'s extension, or else lines]' -r -f -a "lines\t'Each line is a record'
csv\t'A table, with any separator'
tsv\t'A tab-separated table'
jsonl\t'JSON Lines; a column is a field, such as user.id'
fastq\t'Reads of four lines; the columns are id and length'
fasta\t'Sequences, wrapped or not; the columns are id and length'
paragraphs\t'Records separated by blank lines, as in CoNLL'
vcf\t'Variants, under their header'
sam\t'Alignments, under their header'
gff\t'GFF and GTF features, under their header'
bed\t'Intervals, under their header'
arff\t'Weka\'s instances, under their attributes'
logfmt\t'Lines of key=value pairs; a column is a key'"
complete -c rsample -s d -l delimiter -d 'The field separator: one byte, tab, or \' \' for runs of spaces and tabs' -r -f
complete -c rsample -l escape -d 'How a quote is written inside a quoted field' -r -f -a "double\t'As two quotes'
backslash\t'After a backslash'"
complete -c rsample -l line-end -d 'What ends a line' -r -f -a "lf\t'LF or CRLF; a lone CR is part of its line'
crlf\t'The same as lf, but a last line without an ending gets CRLF'
cr\t'CR, as well as LF and CRLF'"
complete -c rsample -l header-lines -d 'The first N lines are the header' -r -f
complete -c rsample -l comment -d 'Lines that start with PREFIX are comments; only those above the records are printed' -r -f
complete -c rsample -s L -l lines-per-record -d 'N lines make one record' -r -f
complete -c rsample -l record-start -d 'A record starts at each line that matches, as a log entry with a stack trace does' -r -f
complete -c rsample -l fields -d 'The columns are the groups that REGEX captures, by name or number' -r -f
complete -c rsample -l skip -d 'Drop N lines at the top of each file, and do not look for titles or comments' -r -f
complete -c rsample -l encoding -d 'Decode from this encoding (latin1, utf-16le, shift_jis) and print UTF-8' -r -f
complete -c rsample -l decimal -d 'The decimal mark in weights' -r -f -a "point\t''
comma\t''"
complete -c rsample -l max-record-size -d 'Refuse any record longer than this; at most 2G [default: 256M, or 2G for FASTA]' -r -f
complete -c rsample -s o -l output -d 'Write to FILE, which is replaced only on success and may be an input' -r -F
complete -c rsample -l rest -d 'Write every record that is not drawn to FILE, in input order' -r -F
complete -c rsample -l progress -d 'When to show a progress bar; auto shows it on a terminal after a second' -r -f -a "auto\t''
always\t''
never\t''"
complete -c rsample -s j -l threads -d 'Use at most N threads [default: as many as speed up the job]' -r -f
complete -c rsample -l max-memory -d 'Move the sample to TMPDIR when it outgrows this (512M, 4G) [default: half of available memory]' -r -f
complete -c rsample -l shard -d 'Print a partial sample under this name, for --merge' -r -f
complete -c rsample -l generate -d 'Print the man page or shell completions' -r -f -a "man\t''
bash\t''
zsh\t''
fish\t''
powershell\t''"
complete -c rsample -s r -l replace -d 'Draw with replacement; with -k all, a bootstrap resample'
complete -c rsample -l chances -d 'Draw nothing; print each record with its chance of being in the sample'
complete -c rsample -l stable -d 'With --split or --folds and --seed, choose each record\'s part from a hash of its key'
complete -c rsample -l balance -d 'With --cluster-by and --split or --folds, make sizes count records and keep clusters whole'
complete -c rsample -l pps -d 'With -w, make each record\'s chance of being in the sample proportional to its weight'
complete -c rsample -l strict -d 'Fail, and print nothing, if there are too few records for a size or a budget'
complete -c rsample -l lines -d 'Each line is a record'
complete -c rsample -l csv -d 'Read a table whose quoted fields may hold separators and line breaks'
complete -c rsample -l tsv -d 'Read a tab-separated table'
complete -c rsample -l no-quotes -d 'Treat quotes as ordinary bytes'
complete -c rsample -s H -l header -d 'The first record is a header: print it once, and never draw it'
complete -c rsample -l no-header -d 'The first record is data'
complete -c rsample -l ragged -d 'Accept short rows; a missing field, timestamp or --fields match is an empty key'
complete -c rsample -s z -l zero-terminated -d 'Records end in NUL'
complete -c rsample -l skip-bad -d 'Skip records with an invalid weight or number of fields, and report them'
complete -c rsample -l keep-order -d 'Print the sample in input order, not in order of drawing'
complete -c rsample -l shuffle -d 'Print every output in random order; by itself, shuffle the whole input'
complete -c rsample -l stats -d 'Report counts, what was detected and the seed on standard error'
complete -c rsample -s q -l quiet -d 'Show no progress bar and no notes'
complete -c rsample -l merge -d 'Combine partial samples into an exact sample of all their inputs'
complete -c rsample -s h -l help -d 'Print help (see more with \'--help\')'
complete -c rsample -s V -l version -d 'Print version'
