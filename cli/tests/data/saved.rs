//! One table, saved in each of the ways that people save them.

use crate::{Folder, Run, gzip};

const CLEAN: &str = "t,y\n0,1.5\n1,3.5\n2,2.5\n3,5.5\n";
/// The least-squares line through its rows.
const LINE: [f64; 2] = [1.6, 1.1];

fn fit(data: impl AsRef<[u8]>, flags: &str) -> Run {
    Folder::new(data).fit("y ~ a + b*t", &format!("--json {flags}"))
}

/// Asserts that both commands find the line.
#[track_caller]
fn reads(data: impl AsRef<[u8]>) {
    let run = fit(&data, "");
    assert_eq!((&run.finds(&LINE)["observations"], run.stderr.as_str()), (&4.into(), ""));
    Folder::new(data).regress("--intercept --json").finds(&LINE[1..]);
}

/// The clean table with each line changed.
fn each_line(change: impl Fn(&str) -> String) -> String {
    CLEAN.lines().map(|line| change(line) + "\n").collect()
}

#[test]
fn delimiters() {
    for delimiter in [",", ", ", " , ", ",\t", ";", "; ", "\t", "\t\t", " ", "     ", " \t", "|"] {
        reads(CLEAN.replace(',', delimiter));
    }
    reads("t\t\ty\n0\t1.5\n1\t\t3.5\n2\t2.5\n3\t5.5\n");
    reads(each_line(|line| format!("   {}  ", line.replace(',', " "))));
    reads(each_line(|line| format!("{line},")));
    reads(each_line(|line| format!(",{line}")));
    reads(format!("sep=;\n{}", CLEAN.replace(',', ";")));
    fit(CLEAN.replace(',', ":"), "--delimiter :").finds(&LINE);
}

#[test]
fn decimal_commas() {
    for delimiter in [";", "\t", " "] {
        reads(CLEAN.replace(',', delimiter).replace('.', ","));
    }
    reads("t,y\n0,\"1,5\"\n1,\"3,5\"\n2,\"2,5\"\n3,\"5,5\"\n");
    fit(CLEAN.replace('.', ","), "").refuses("line 2: the row has 3 cells");
    Folder::new(CLEAN.replace('.', ",")).regress("").refuses("decimal commas");
    fit("t;y\n0;1.5\n1;3,5\n", "").refuses("line 3: in column 2 ('y'), '3,5' has another decimal");
}

#[test]
fn a_comma_before_three_digits_needs_evidence_or_a_flag() {
    let unclear = "t\ty\n0\t1,500\n1\t3,500\n2\t2,500\n3\t5,500\n";
    fit(unclear, "").refuses("--decimal");
    fit(unclear, "--decimal comma").finds(&LINE);
    fit(unclear, "--decimal point").finds(&[1600.0, 1100.0]);
    fit(unclear.replace("5,500", "5,500.0"), "").finds(&[1600.0, 1100.0]);
    fit(unclear.replace('\t', ";"), "").warns("--decimal point").finds(&LINE);
    fit("t;y\n0,0;1.500\n1,0;3.500\n", "").refuses("--decimal");
}

#[test]
fn a_decimal_comma_past_the_first_lines_is_read() {
    let rows = "0;1\n".repeat(6000);
    fit(format!("t;y\n{rows}0,5;2,5\n"), "").finds(&[1.0, 3.0]);
}

#[test]
fn encodings() {
    let text = format!("Mesuré à 20 °C\n{CLEAN}");
    reads(format!("\u{feff}{CLEAN}"));
    for mark in ["\u{feff}", ""] {
        let units = || mark.encode_utf16().chain(text.encode_utf16());
        reads(units().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        reads(units().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    let named = |name: &[u8]| Folder::new([name, &CLEAN.as_bytes()[1..]].concat());
    named(b"\xb5m \x80").fit("y ~ a + b*`µm €`", "--json").finds(&LINE);
    named(b"\xf7\xe0\xf1").fit("y ~ a + b*час", "--json --encoding windows-1251").finds(&LINE);
}

#[test]
fn line_ends_and_empty_rows() {
    for end in ["\r\n", "\r", "\r\r\n", "\n\n", "\n  \n", "\n,\n", "\n# a remark, \"open\n"] {
        reads(CLEAN.replace('\n', end));
    }
    reads(CLEAN.trim_end());
    reads(CLEAN.replacen('\n', "\r\n", 2) + "\x1a");
}

#[test]
fn lines_above_and_below_the_header() {
    for above in [
        "Cooling of sample 7\n\n",
        "Cooling,\n,\n",
        "Cooling, second run\n",
        "The 5\" pipe\n\"Unclosed title\n",
        "# made 2024-01-31\n% by a script\n// t y\n",
        "Temperature,25\nOperator,A\n\n",
        ",Values\n",
        "Run 5\n",
    ] {
        reads(format!("{above}{CLEAN}"));
        reads(format!("{above}{CLEAN}").replace(',', "\t"));
    }
    reads(format!("Cooling data\n{}", CLEAN.replace(',', " ")));
    reads(format!("Cooling\n# {}", CLEAN.replace(',', " ")));
    reads(format!("# {CLEAN}"));
    reads(format!("#,{CLEAN}").replace(',', "\t"));
    reads(format!("Dose response\n{}", CLEAN.replace(',', " ")));
    reads("#,t,y\nA,0,1.5\nB,1,3.5\nC,2,2.5\nD,3,5.5\n");
    fit(format!("{}{CLEAN}", "Gain,5\n".repeat(20)), "").finds(&LINE);
    reads(format!("b1 = 1 2\nData: {}", CLEAN.replace(',', "   ")));
    reads(CLEAN.replace("y\n", "y\n(s),[V]\n---,---\n"));
    fit(CLEAN.replace("y\n", "y\n(1),(2)\n"), "").refuses("line 2");
    let units = CLEAN.replace("y\n", "y\ns,V\n");
    fit(&units, "").warns("skipped line 2 as units").finds(&LINE);
    Folder::new(&units).regress("--intercept --json").warns("as units").finds(&LINE[1..]);
    fit(&units, "--lines 3:").finds(&LINE);
    fit(format!("{}{CLEAN}", "words\n".repeat(6000)), "--header 6001").finds(&LINE);
}

#[test]
fn names_with_spaces() {
    for header in ["Time (s),y", "\"Time (s)\" y", "Time (s) y", "\"Time\n(s)\",y"] {
        let rows = if header.contains(',') { CLEAN.to_owned() } else { CLEAN.replace(',', " ") };
        let folder = Folder::new(format!("{header}{}", &rows[3..]));
        folder.fit("y ~ a + b*\"Time (s)\"", "--json").finds(&LINE);
    }
}

#[test]
fn no_header() {
    for rows in [&CLEAN[4..], &format!("A title of five words\n{}", &CLEAN[4..])] {
        for rows in [rows.to_owned(), rows.replace(',', " ")] {
            fit(&rows, "").refuses("--columns");
            fit(&rows, "--columns t,y").finds(&LINE);
            Folder::new(&rows).fit("col2 ~ a + b*col1", "--json").finds(&LINE);
            Folder::new(&rows).regress("--intercept --json").warns("no header").finds(&LINE[1..]);
        }
    }
    fit(CLEAN, "--columns t,y,z").refuses("3 names");
    fit(CLEAN.replace("t,y", "2019,2020"), "--header 1 --columns t,y").finds(&LINE);
    let dirty = Folder::new(CLEAN.replace("t,y", "4,oops"));
    dirty.regress("--json").warns("line 1 has numbers but is taken as the header");
}

#[test]
fn quotes_and_unused_text() {
    reads(each_line(|line| format!("\"{}\"", line.replace(',', "\",\""))));
    for text in ["x", "run 2 of 5", "\"a, \"\"b\"\"; 1\"", " \"a,b\"", "\"two\nlines\"", "5\" x"] {
        reads(each_line(|line| format!("{text},{line}")));
        reads(each_line(|line| format!("{line},{text}")));
    }
    reads("\"t\" \"y\"\n\"1\" 0 1.5\n\"2\" 1 3.5\n\"3\" 2 2.5\n\"4\" 3 5.5\n");
    reads("t\tclock\ty\n0\t9:00\t1.5\n1\t9:30\t3.5\n2\t9:45\t2.5\n3\t9:50\t5.5\n");
    reads(",t,y\n0,0,1.5\n1,1,3.5\n2,2,2.5\n3,3,5.5\n");
    reads("t y note\n0 1.5\n1 3.5 a loose cable\n2 2.5 # odd\n3 5.5\n");
    reads("site name  t  y\nNew York  0  1.5\nRome  1  3.5\nLa Paz  2  2.5\nOslo  3  5.5\n");
    fit("t,y,note\n0,1,\"open\n1,2,x\n2,3,x\n", "").refuses("line 2: a quote is never closed");
    fit("t,y,note\n0,1,\"a\n1,2,\"b\n2,3,x\n", "").refuses("line 2: a quote is never closed");
}

#[test]
fn gzip_and_standard_input() {
    reads(gzip(CLEAN));
    reads([gzip(&CLEAN[..9]), gzip(&CLEAN[9..])].concat());
    reads([gzip(CLEAN), vec![0; 10_000]].concat());
    fit([gzip(CLEAN), vec![0; 9], b"4,9\n".to_vec()].concat(), "").refuses("damaged");
    fit(&gzip(CLEAN)[..30], "").refuses("cut short");
    let mut command = assert_cmd::cargo_bin_cmd!("proxlm");
    command.args(["fit", "-", "--model", "y ~ a + b*t"]).write_stdin(gzip(format!("{CLEAN}End")));
    Run::new(&mut command, "--json").finds(&LINE);
}

#[test]
fn a_row_with_a_missing_value_is_dropped_and_named() {
    for row in ["2,", "2", "2,NA", "2,nan", "2, n/a", "2,\"\"", "#N/A,4", "2,-999.0"] {
        let folder = Folder::new(format!("t,y\n1,2\n{row}\n3,6\n"));
        let run = folder.fit("y ~ b*t", "--json --missing -999");
        assert_eq!(run.warns("line 3 (data row 2)").finds(&[2.0])["dropped_lines"][0], 3);
        folder.regress("--json --missing -999").warns("line 3").finds(&[2.0]);
    }
    Folder::new("t y\n1 2\n2\n3 6\n").fit("y ~ b*t", "--json").warns("line 3").finds(&[2.0]);
    fit(CLEAN.replace("y\n", "y\nNA,NA\n"), "").warns("line 2").finds(&LINE);
    fit("t y z\n0 1 5\n1 5\n2 3 5\n", "").refuses("line 3: the row has 2 cells");
    fit("t,y\n1,\n2,\n", "").refuses("every row");
    fit("t,y,z\n0,1.5,\n1,3.5,1\n2,2.5,NA\n3,5.5,inf\n", "").finds(&LINE);
}

#[test]
fn any_other_non_number_is_an_error_with_its_line_and_column() {
    for cell in ["abc", "about 2", "2 kg", "#DIV/0!", "inf", "1e999", "(2)", "2-", "1.2.3", "0x10"]
    {
        for (line, old) in [(2, "1.5"), (5, "5.5")] {
            let words = format!("line {line}: in column 2 ('y'), '{cell}' is not");
            fit(CLEAN.replace(old, cell), "").refuses(&words);
            Folder::new(CLEAN.replace(old, cell)).regress("").refuses(&words);
        }
    }
    fit(format!("{CLEAN}{}9,9\n", CLEAN), "").refuses("line 6");
}

#[test]
fn rows_that_are_passed_over_are_named() {
    let labelled = each_line(|line| format!("id,{line}"));
    fit(format!("{labelled}Total,6,13\n"), "").warns("summary on line 6").finds(&LINE);
    let hashed = labelled.replace("id,1", "#2,1");
    fit(&hashed, "").warns("skipped line 3 as comments");
    fit(&hashed, "--no-comments").finds(&LINE);
    fit(format!("7,7\n{CLEAN}"), "").warns("above the header, on line 1").finds(&LINE);
    fit(format!("{CLEAN}The end\n"), "--lines :5").finds(&LINE);
}

#[test]
fn a_doubt_names_the_flag_that_settles_it() {
    let slope = |per: f64| [1.6, 1.1 / per];
    let timed = |time: fn(usize) -> String| {
        let rows = CLEAN.lines().skip(1).enumerate().map(|(i, row)| time(i) + &row[1..] + "\n");
        format!("t,y\n{}", rows.collect::<String>())
    };
    let dates = timed(|i| format!("0{}/03/2024", i + 1));
    fit(&dates, "").refuses("--dates day-first");
    fit(&dates, "--dates day-first").warns("seconds since its first row").finds(&slope(86_400.0));
    let laps = timed(|i| format!("{}:00", 30 + i));
    fit(&laps, "").refuses("--times");
    fit(&laps, "--times minutes").finds(&slope(60.0));
    let twice = format!("t,y\n7,7\n8,9\n\n{CLEAN}");
    fit(&twice, "").refuses("--lines FIRST:LAST");
    fit(&twice, "--lines 5:9").finds(&LINE);
    fit("t,0,1,2,3\ny,1.5,3.5,2.5,5.5\n", "--transpose").finds(&LINE);
    fit(CLEAN, "--sheet 2").refuses("no workbook");
}

#[test]
fn regress_finds_its_table_and_names_an_empty_column() {
    let flags = "--intercept --json";
    let framed = format!("Gain,5\n\n{CLEAN}\nPoints,4\n");
    Folder::new(framed).regress(flags).warns("lines 3 to 7").finds(&LINE[1..]);
    let unnamed = CLEAN.replace("t,y", "u,v");
    Folder::new(unnamed.replace("0,1.5", "abc,1.5")).regress(flags).refuses("line 2");
    Folder::new(unnamed.replace("1,3.5", "no,reading")).regress(flags).refuses("line 3");
    let empty = Folder::new(CLEAN.replace("t,y", "t,y,z"));
    empty.regress(flags).warns("empty or unnamed: 'z'").finds(&LINE[1..]);
    empty.regress("--features t,z").refuses("column 3 ('z'), every row has a missing value");
    empty.regress("--target z").refuses("column 3 ('z')");
}

#[test]
fn no_part_of_a_name_is_written_as_a_spreadsheet_formula() {
    let folder = Folder::new("a;=1+1\t@b; -c\ty\n1\t0\t1\n0\t1\t2\n");
    folder.regress("--delimiter tab --coefficients x.csv --json").finds(&[1.0, 2.0]);
    let written = folder.read("x.csv");
    assert!(written.contains("\na;'=1+1,") && written.contains("\n'@b;' -c,"), "{written}");
}

#[test]
fn what_is_not_a_table_is_called_by_its_name() {
    fit("", "").refuses("empty");
    fit("t,y\n", "").refuses("no rows of numbers");
    fit(b"PK\x03\x04abc", "").refuses("save it as CSV");
    fit(b"BZh91AY&SY", "").refuses("bzip2 -dc");
    fit([0; 100], "").refuses("not text");
    Run::new(&mut assert_cmd::cargo_bin_cmd!("proxlm"), "regress nowhere.csv")
        .refuses("nowhere.csv");
}
