//! Tables among units, preambles, footers, notes and other tables, and tables on their side.

use super::{finds, notes, of_t_and_y, read, refuses};
use crate::{InputErrorKind, Reader};

const ROWS: &str = "0,1.5\n1,3.5\n2,2.5\n";
const FACTS: &str = "TITLE,\nORIGIN,Lab\nDATE,14/01/10\nGAIN,5\nXUNITS,nm\nYUNITS,counts\n\
                     FIRSTX,0\nLASTX,2\nPOINTS,3\nMAXY,3.5\nMINY,1.5\n";

/// A file with each usual delimiter and line end.
fn savings(file: &str) -> [String; 4] {
    let with_semicolons = file.replace(',', ";").replace(".5", ",5");
    [file.to_owned(), file.replace(',', "\t"), with_semicolons, file.replace('\n', "\r\n")]
}

fn unnamed() -> Reader {
    of_t_and_y().names(["t", "y"])
}

#[test]
fn units_are_skipped_with_a_note() {
    for units in ["s,V", ",mV", "1/cm,a.u.", "s,[V]", "s,1", "TS,degC\n,Avg", "s,V\n---,---"] {
        for file in savings(&format!("t,y\n{units}\n{ROWS}")) {
            finds(&of_t_and_y(), &file, "as units");
            finds(&of_t_and_y().header(1), file + "End\n", "as units");
        }
    }
    finds(&of_t_and_y(), format!("t,y,Start,Step,\nVolt,Volt,-0.06,1e-4\n{ROWS}"), "line 2");
    finds(&Reader::new(), format!("t,y\ns,mV\n{ROWS}"), "line 2 as units");
    let by_units = read(&Reader::new().numbers(["s", "V"]), format!("t,y\ns,V\n{ROWS}")).unwrap();
    assert_eq!(by_units.column("V").unwrap(), [1.5, 3.5, 2.5]);
}

#[test]
fn a_bad_first_row_is_not_taken_for_units() {
    for row in ["0,abc", "abc,1", "<1,<2", "#REF!,#REF!", "1 s,2 V"] {
        refuses(&of_t_and_y(), format!("t,y\n{row}\n{ROWS}"), "line 2");
    }
    let y = Reader::new().numbers(["y"]);
    refuses(&y, "g,y\nwet,lost\nwet,1\ndry,2\n", "line 2");
    refuses(&y, "t,y\n9:00,lost\n9:10,1\n9:20,2\n", "line 2");
}

#[test]
fn footers_are_skipped_with_a_note() {
    for footer in [
        ">>>>>End of data<<<<<",
        "\n[Comments]\nUser,Ann\nPoints,3\nGain,5",
        "\nPoints,3",
        "Points:,3",
        "Min,1.5\nMax,3.5",
        "Operator,Ann",
        "Mittelwert,2.5\nStreuung,1",
        "\nPeaks\n1,2,3\n4,5,6",
        "\nparameter,value\nslope,0.5\noffset,2",
    ] {
        for file in savings(&format!("t,y\n{ROWS}{footer}\n")) {
            finds(&of_t_and_y(), file, "lines 1 to 4");
        }
        finds(&unnamed(), format!("{ROWS}{footer}\n"), "lines 1 to 3");
    }
    finds(&of_t_and_y(), format!("t,y\n{ROWS}The end\n").replace(',', " "), "lines 1 to 4");
    finds(&of_t_and_y(), format!("t,y\n{ROWS}The end\n").replace('\n', "\r\r\n"), "lines 1 to 7");
}

#[test]
fn a_table_without_a_header_is_the_longest_block_of_numbers() {
    for file in savings(&format!("{FACTS}XYDATA\n{ROWS}\n[More]\n{FACTS}")) {
        finds(&unnamed(), &file, "lines 13 to 15");
        let table = read(&Reader::new().numbers(["col2"]), &file).unwrap();
        assert_eq!(table.column("col2").unwrap(), [1.5, 3.5, 2.5]);
    }
    finds(&unnamed(), format!("{FACTS}{ROWS}"), "lines 12 to 14");
    finds(&unnamed(), format!("Dark\n7,7\n8,8\n\nSample\n{ROWS}"), "more numbers on lines 2 to 3");
    finds(&unnamed(), format!("Calibration\n7,7\n8,8\nMeasured data\n{ROWS}"), "lines 5 to 7");
    let (settings, rows) = ("Set to = 5\n".repeat(20), ROWS.replace(',', " "));
    finds(&unnamed(), format!("{settings}{rows}{settings}"), "lines 21 to 23");
    refuses(&unnamed(), format!("Dark\n{ROWS}\nSample\n{ROWS}"), "lines 2 to 4, 7 to 9");
}

#[test]
fn the_block_with_the_wanted_columns_is_taken() {
    let long = "7,8\n".repeat(6000);
    for other in
        ["t,v\n5,6\n7,8\n8,9\n9,9\n", "u,v,w\n1,2,3\n4,5,6\n", &format!("t,v\ns,V\n{long}")]
    {
        for gap in ["", "\n", "\nRun 2\n"] {
            finds(&of_t_and_y(), format!("{other}{gap}t,y\n{ROWS}"), "more numbers");
            finds(&of_t_and_y(), format!("t,y\n{ROWS}{gap}{other}"), "lines 1 to 4");
        }
    }
    finds(&of_t_and_y(), format!("{}t,y\n{ROWS}", "words\n".repeat(6000)), "lines 6001 to 6004");
    finds(&of_t_and_y(), format!("# u,v\n{long}\n# t,y\n{ROWS}"), "lines 6003 to 6006");
}

#[test]
fn blocks_with_the_same_columns_are_told_apart_by_their_lines() {
    let file = format!("y,t\n5,6\n7,8\n\nt,y\n{ROWS}\nt,y\n9,9\n");
    let error = refuses(&of_t_and_y(), &file, "lines 1 to 3, 5 to 8, 10 to 11");
    assert_eq!(error.kind(), InputErrorKind::Ambiguous);
    finds(&of_t_and_y().lines(6..=8), &file, "");
    finds(&of_t_and_y().lines(5..=8), &file, "");
    finds(&of_t_and_y().header(5), &file, "lines 5 to 8");
}

#[test]
fn a_bad_row_among_the_data_stays_an_error() {
    let long = "7,8\n".repeat(6000);
    for row in
        ["1,abc", "abc,1", "sensor fault", "no data", "ERR,ERR", "lost,link", "1,2,3", "Gain:,2"]
    {
        for (before, line) in [(ROWS, "line 5"), (&long, "line 6002")] {
            refuses(&of_t_and_y(), format!("t,y\n{before}{row}\n{ROWS}End\n"), line);
            refuses(&unnamed(), format!("Begin\n{before}{row}\n{ROWS}End\n"), line);
        }
    }
    refuses(&of_t_and_y(), format!("t,y\n{ROWS}\nPaused\n{ROWS}"), "line 6");
    for row in ["3,abc", "abc,3", "3.1.4,2.7.1"] {
        refuses(&of_t_and_y(), format!("t,y\n{ROWS}{row}\n\nEnd\n"), "line 5");
    }
    refuses(&Reader::new().numbers(["y"]), "g,y\nwet,1\ndry,2\ndry,lost\n", "line 4");
}

#[test]
fn notes_in_unnamed_columns_are_passed_over() {
    finds(&of_t_and_y(), "t,y,,\n0,1.5,slope,2\n1,3.5,,\n2,2.5,7,\n", "on lines 2, 4");
    finds(&of_t_and_y(), "t,y\n0,1.5\n1,3.5,,slope,2\n2,2.5\n", "on line 3");
    refuses(&of_t_and_y(), "t,y\n0,1.5\n1,3,5\n2,2.5\n", "line 3: the row has 3 cells");
}

#[test]
fn a_title_among_the_rows_is_pointed_out() {
    let table = read(&of_t_and_y(), ",t,y\n,0,1\n\nResults\n,5,6\n").unwrap();
    assert!(notes(&table).contains("line 4 may start another table"), "{table:?}");
}

#[test]
fn zeros_that_pad_metadata_are_ignored() {
    for length in [1, 55, 511, 700, 2000] {
        let padding = "\0".repeat(length);
        finds(&of_t_and_y(), format!("Serial: 13{padding}\nUser: A{padding}\nt,y\n{ROWS}"), "");
    }
}

#[test]
fn series_along_rows_are_transposed() {
    let turned = of_t_and_y().transpose(true);
    let series = "t,0,1,2\nunused,,,\ny,1.5,3.5,2.5\n";
    for file in savings(series) {
        assert_eq!(finds(&turned, file, "lines 1 to 3").lines(), [2, 3, 4]);
    }
    finds(&turned, "t 0 1 2\ny 1.5 3.5 2.5\n", "");
    finds(&turned, "t,s,0,1,2\ny,V,1.5,3.5,2.5\n", "as units");
    finds(&turned, format!("{FACTS}\nOD600\n{series}\nEnd,9:00\n"), "lines 13 to 16");
    finds(&unnamed().transpose(true), "0,1,2\n1.5,3.5,2.5\n", "");
    let twice = format!("t,4,5,6\ny,7,8,9\n\n{series}");
    refuses(&turned, &twice, "lines 1 to 2, 4 to 6");
    finds(&turned.clone().lines(4..), &twice, "");
    refuses(&turned, "t,0,1,2\ny,1.5,oops,2.5\n", "transposed, line 3: in column 2 ('y')");
    refuses(&turned, "t 0 1 2\ny 1.5 2.5\n", "line 2: the row has 3 cells");
}
