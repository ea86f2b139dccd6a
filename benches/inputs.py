"""Generates the benchmark's input files from fixed seeds, so that every run times the same data.

run.py calls `ensure` with a file's name. `MAKERS` maps each name to the function that writes it.
"""

import json
import os
import random
import subprocess
from collections.abc import Callable
from pathlib import Path

# The approximate size of most inputs, in bytes.
SIZE = 500_000_000
# Large inputs repeat one block of this many rows, which is faster than generating every row. The
# block is far too long for the processor's branch predictor to learn, so timings stay realistic.
BLOCK_ROWS = 200_000
WORDS = ["tea", "rice", "salt", "flour", "oats", "beans"]
WORDS += ["lentils", "coffee", "sugar", "pepper", "vinegar", "oil"]
KINDS = ["view", "click", "search", "add", "remove", "checkout", "pay", "refund", "rate", "share"]
KINDS += ["login", "logout", "signup", "subscribe", "cancel"]
HEADER = "id,store,weight,date,item,note\n"
ORDERS_HEADER = "id,user,city,kind,weight,note\n"
VCF_HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tS1\n"

# A function that returns the text of one record, given a random generator and the record's index.
Row = Callable[[random.Random, int], str]


def words(rng: random.Random, least: int, most: int) -> str:
    return " ".join(rng.choices(WORDS, k=rng.randint(least, most)))


def log_line(rng: random.Random, index: int) -> str:
    time = f"{index // 3600 % 24:02}:{index // 60 % 60:02}:{index % 60:02}"
    level = rng.choice(["INFO", "INFO", "WARN", "DEBUG"])
    request = f"{rng.getrandbits(48):012x}"
    return f"2026-01-15T{time}Z {level} request={request} {words(rng, 3, 12)}\n"


def log_entry(rng: random.Random, index: int) -> str:
    """Returns a log line. One line in ten is followed by a stack trace."""
    depth = rng.randint(1, 8) if rng.random() < 0.1 else 0
    frames = (f"\tat shop.{rng.choice(WORDS)}.Stock.take(Stock.java:{n})\n" for n in range(depth))
    return log_line(rng, index) + "".join(frames)


def fields(rng: random.Random, index: int) -> str:
    weight = f"{rng.lognormvariate(3, 1.5):.2f}"
    return f"{index},s{rng.randrange(1000)},{weight},2026-01-{rng.randint(1, 28):02}"


def plain_row(rng: random.Random, index: int) -> str:
    return f"{fields(rng, index)},{rng.choice(WORDS)},{words(rng, 3, 7)}\n"


def quoted_row(rng: random.Random, index: int) -> str:
    joint = rng.choices([", ", "\n", ' ""x"" '], [85, 10, 5])[0]
    note = words(rng, 1, 3) + joint + words(rng, 1, 4)
    return f'{fields(rng, index)},"{rng.choice(WORDS)}","{note}"\n'


def inch_row(rng: random.Random, index: int) -> str:
    """Returns a CSV row. One row in 1,000 has an inch mark, a quote that opens no quoted field."""
    row = plain_row(rng, index)
    return row.replace("\n", ' 5" pipe\n') if index % 1000 == 500 else row


def order(rng: random.Random, index: int, weight: str) -> list[str]:
    """Returns the fields of a row under `ORDERS_HEADER`. City and kind form 15,000 pairs."""
    city = rng.randrange(1000)
    place = f"{WORDS[city % len(WORDS)].title()}ton {city}"
    user = f"u{rng.randrange(100_000)}"
    return [str(index), user, place, rng.choice(KINDS), weight, words(rng, 2, 7)]


def order_row(rng: random.Random, index: int) -> str:
    """Returns a CSV row with a weight such as 1.743."""
    return ",".join(order(rng, index, f"{rng.lognormvariate(0, 1):.3f}")) + "\n"


def precise_row(rng: random.Random, index: int) -> str:
    """Returns a CSV row whose weight is as Python prints it. A quarter have an exponent."""
    return ",".join(order(rng, index, repr(rng.lognormvariate(-7, 3)))) + "\n"


def gapped_row(rng: random.Random, index: int) -> str:
    """Returns a CSV row. One row in 500 is followed by an empty row."""
    empty = rng.choice(["\n", ",,,,,\n"]) if rng.randrange(500) == 0 else ""
    return order_row(rng, index) + empty


def ragged_row(rng: random.Random, index: int) -> str:
    """Returns a CSV row. Every other row lacks its last field."""
    row = order_row(rng, index)
    return row if index % 2 == 0 else row.rpartition(",")[0] + "\n"


def variant(rng: random.Random, index: int) -> str:
    """Returns a VCF line of about 70 bytes."""
    place = f"chr{1 + index // 10_000}\t{index * 731 + rng.randrange(700)}"
    name = rng.choice([".", f"rs{rng.randrange(10**8)}"])
    alleles = "\t".join(rng.sample(["A", "C", "G", "T", "AT", "GCC"], 2))
    info = f"DP={rng.randrange(200)};AF={rng.random():.3f};MQ={rng.randrange(61)}"
    call = f"GT:GQ\t{rng.choice(['0/1', '1/1'])}:{rng.randrange(100)}"
    return f"{place}\t{name}\t{alleles}\t{rng.uniform(1, 999):.1f}\tPASS\t{info}\t{call}\n"


def counted_line(rng: random.Random, _: int) -> str:
    """Returns a line like those of `uniq -c`: a padded count, and then text."""
    return f"{int(rng.paretovariate(0.8)):7} {words(rng, 2, 8)}\n"


def access_line(rng: random.Random, index: int) -> str:
    address = ".".join(str(rng.randrange(256)) for _ in range(4))
    time = f"[15/Jan/2026:10:{index // 60 % 60:02}:{index % 60:02} +0000]"
    request = f'"GET /{words(rng, 1, 4).replace(" ", "/")} HTTP/1.1"'
    status = rng.choice([200, 200, 200, 301, 404, 500])
    return f'{address} - - {time} {request} {status} {rng.randrange(99999)} "-" "curl/8.5.0"\n'


def fastq_read(rng: random.Random, index: int) -> str:
    bases, qualities = ("".join(rng.choices(letters, k=150)) for letters in ("ACGT", "FFFF:,#@"))
    return f"@run7:{index} 1:N:0\n{bases}\n+\n{qualities}\n"


def fasta_record(rng: random.Random, index: int) -> str:
    lines = ["".join(rng.choices("ACGT", k=60)) + "\n" for _ in range(rng.randint(1, 12))]
    return f">contig{index}\n{''.join(lines)}"


def document(rng: random.Random, index: int) -> str:
    text = words(rng, 100, 220).replace(" oil ", '.\n"Oil" ', 2)
    return json.dumps({"id": index, "text": text, "score": round(rng.random(), 4)}) + "\n"


def event(rng: random.Random, index: int) -> str:
    time, level, request, message = log_line(rng, index).strip().split(" ", 3)
    return json.dumps({"time": time, "level": level, "id": request[8:], "msg": message[:30]}) + "\n"


def user_event(rng: random.Random, index: int) -> str:
    """Returns a JSON object of about 120 bytes. It has a nested object, and some have a list."""
    user = {"id": rng.randrange(100_000), "paid": rng.random() < 0.2}
    members = {"ts": 1_768_000_000 + index, "user": user, "kind": rng.choice(KINDS)}
    members |= {"ms": round(rng.lognormvariate(3, 1), 1), "item": words(rng, 1, 3)}
    if rng.random() < 0.1:
        members["tags"] = rng.sample(WORDS, 2)
    return json.dumps(members) + "\n"


def drifting_event(rng: random.Random, index: int) -> str:
    """Returns a JSON object with a nested key whose name changes every 100 records."""
    members = {"ts": 1_768_000_000 + index, "kind": rng.choice(KINDS)}
    members |= {"counts": {f"job{index // 100}": rng.randrange(1000)}, "item": words(rng, 2, 6)}
    return json.dumps(members) + "\n"


def service_line(rng: random.Random, index: int) -> str:
    """Returns a syslog line of about 95 bytes, which has one of 900 messages."""
    time = f"Jan 15 {index // 8400:02}:{index // 140 % 60:02}:{index % 60:02}"
    address = ".".join(str(rng.randrange(256)) for _ in range(4))
    item, kind = rng.choice(WORDS), rng.choice(KINDS)
    message = rng.choice(
        [
            f"Accepted {kind} of {item} from {address} port {rng.randrange(65536)}",
            f"Request {rng.getrandbits(48):012x} to {kind} {item} took {rng.randrange(900)}ms",
            f"Cannot open /var/lib/shop/{rng.randrange(999)}.db for {kind}: {item} is locked",
            f"shop.stock.Cache: evicted {rng.randrange(9999)} entries of {item} before {kind}",
            f"Connection from {address} closed during {kind} (reason={item}, retry=true)",
        ]
    )
    return f"{time} web{rng.randrange(9)} shopd[{rng.randrange(32768)}]: {message}\n"


def logfmt_line(rng: random.Random, index: int) -> str:
    time, level, request, _ = log_line(rng, index).split(" ", 3)
    took = f"{rng.lognormvariate(3, 1):.1f}ms"
    return f'time={time} level={level.lower()} msg="{words(rng, 2, 6)}" {request} took={took}\n'


def ledger_row(rng: random.Random, index: int) -> str:
    """Returns a CSV row with a weight such as $12.50, which is quoted if it has a comma."""
    amount = f"${rng.lognormvariate(6.5, 1.5):,.2f}"
    return ",".join(order(rng, index, f'"{amount}"' if "," in amount else amount)) + "\n"


def visits(path: Path, rows: int, users: int) -> None:
    """Writes rows of about 73 bytes with distinct ids, and with users in random order.

    All the rows of a user have the same label.
    """
    rng = random.Random(1)
    notes = [words(rng, 4, 10) for _ in range(1000)]
    with path.open("w") as file:
        file.write("id,user,label,weight,note\n")
        for index in range(rows):
            user, weight = rng.randrange(users), rng.randrange(1, 1000)
            label = KINDS[user % len(KINDS)]
            file.write(f"{index},user{user},{label},{weight},{rng.choice(notes)}\n")


def compressed(path: Path, command: str, name: str) -> None:
    with path.open("wb") as file:
        subprocess.run([command, "-c", ensure(name)], stdout=file, check=True)


def repeated(path: Path, header: str, row: Row, size: int) -> None:
    """Writes `header`, and then repeats one block of rows until the file has about `size` bytes."""
    rng = random.Random(1)
    block = "".join(row(rng, index) for index in range(BLOCK_ROWS)).encode()
    with path.open("wb") as file:
        file.write(header.encode())
        for _ in range(round(size / len(block))):
            file.write(block)


def numbers(path: Path) -> None:
    with path.open("wb") as file:
        subprocess.run(["seq", "50000000"], stdout=file, check=True)


def groups(path: Path, count: int) -> None:
    """Writes five million rows, spread evenly over `count` keys."""
    with path.open("w") as file:
        file.write("key,id\n")
        # Multiplying by the prime 7919 visits every key, in a scattered order.
        file.writelines(f"k{index * 7919 % count},{index}\n" for index in range(5_000_000))


def shards(path: Path, count: int, k: int, lines: bytes) -> None:
    """Writes `count` partial samples to one file. Each is a sample of `k` from the same `lines`."""
    with path.open("wb") as file:
        for index in range(count):
            command = ["rsample", "--seed=1", f"-k{k}", f"--shard=s{index:05}"]
            subprocess.run(command, input=lines, stdout=file, check=True)


MAKERS: dict[str, Callable[[Path], object]] = {
    "app.log": lambda path: repeated(path, "", log_line, SIZE),
    "4x.log": lambda path: repeated(path, "", log_line, 4 * SIZE),
    "10x.log": lambda path: repeated(path, "", log_line, 10 * SIZE),
    "small.log": lambda path: path.write_text(
        "".join(log_line(random.Random(index), index) for index in range(100))
    ),
    "seq.txt": numbers,
    "plain.csv": lambda path: repeated(path, HEADER, plain_row, SIZE),
    "quoted.csv": lambda path: repeated(path, HEADER, quoted_row, SIZE),
    "inches.csv": lambda path: repeated(path, HEADER, inch_row, SIZE),
    "orders.csv": lambda path: repeated(path, ORDERS_HEADER, order_row, SIZE),
    "precise.csv": lambda path: repeated(path, ORDERS_HEADER, precise_row, SIZE),
    "gaps.csv": lambda path: repeated(path, ORDERS_HEADER, gapped_row, SIZE),
    "ragged.csv": lambda path: repeated(path, ORDERS_HEADER, ragged_row, SIZE),
    "calls.vcf": lambda path: repeated(path, VCF_HEADER, variant, SIZE),
    "traces.log": lambda path: repeated(path, "", log_entry, SIZE),
    "users.jsonl": lambda path: repeated(path, "", user_event, SIZE),
    "counts.txt": lambda path: repeated(path, "", counted_line, SIZE),
    "access.log": lambda path: repeated(path, "", access_line, SIZE),
    "reads.fq": lambda path: repeated(path, "", fastq_read, SIZE),
    "contigs.fa": lambda path: repeated(path, "", fasta_record, SIZE),
    "documents.jsonl": lambda path: repeated(path, "", document, SIZE),
    "events.jsonl": lambda path: repeated(path, "", event, SIZE),
    "drifting.jsonl": lambda path: repeated(path, "", drifting_event, SIZE),
    "service.log": lambda path: repeated(path, "", service_line, SIZE),
    "pairs.log": lambda path: repeated(path, "", logfmt_line, SIZE),
    "ledger.csv": lambda path: repeated(path, ORDERS_HEADER, ledger_row, SIZE),
    "visits.csv": lambda path: visits(path, 6_000_000, 600_000),
    "app.log.gz": lambda path: compressed(path, "gzip", "app.log"),
    "reads.fq.gz": lambda path: compressed(path, "bgzip", "reads.fq"),
    "100k-groups.csv": lambda path: groups(path, 100_000),
    "1m-groups.csv": lambda path: groups(path, 1_000_000),
    "1k-shards.part": lambda path: shards(path, 1000, 100, ensure("small.log").read_bytes() * 2),
    "10k-shards.part": lambda path: shards(path, 10_000, 100, ensure("small.log").read_bytes() * 2),
    "1m.part": lambda path: shards(path, 1, 1_000_000, ensure("app.log").read_bytes()),
    "weights.txt": lambda path: path.write_text(
        "".join(f"{random.Random(index).lognormvariate(0, 2)}\n" for index in range(100_000))
    ),
}


def ensure(name: str, maker: Callable[[Path], object] | None = None) -> Path:
    """Returns the path of the named input in the current folder, generating it if it is missing.

    An input that is not in `MAKERS` needs a `maker`.
    """
    path = Path(name)
    if not path.exists():
        unfinished = Path(f"{name}.unfinished")
        (maker or MAKERS[name])(unfinished)
        unfinished.rename(path)
        # Flush the file to disk, because background writes would disturb the timings.
        os.sync()
    return path
