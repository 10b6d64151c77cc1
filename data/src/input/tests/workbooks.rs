//! Workbooks, built here from the parts that their formats require.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{finds, of_t_and_y, read, refuses};
use crate::{DecimalMark, InputErrorKind};

const TABLE: &str = "t,y\n0,1.5\n1,3.5\n2,2.5";

fn archive(parts: &[(String, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// An .xlsx file of sheets called S1, S2, …, each given as the XML of its rows.
fn xlsx(sheets: &[String]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |item: &dyn Fn(usize) -> String| (1..=sheets.len()).map(item).collect::<String>();
    let link = |id, kind, to: &str| {
        format!("<Relationship Id='r{id}' Type='{RELATIONS}/{kind}' Target='{to}'/>")
    };
    let links = |links| format!("<Relationships>{links}</Relationships>");
    let names = each(&|k| format!("<sheet name='S{k}' sheetId='{k}' r:id='r{k}'/>"));
    let formats = [0, 22, 21, 46].map(|id| format!("<xf numFmtId='{id}'/>")).concat();
    let mut parts = vec![
        ("_rels/.rels".into(), links(link(0, "officeDocument", "xl/workbook.xml"))),
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r='{RELATIONS}'><sheets>{names}</sheets></workbook>"),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            links(each(&|k| link(k, "worksheet", &format!("worksheets/{k}.xml")))),
        ),
        ("xl/styles.xml".into(), format!("<styleSheet><cellXfs>{formats}</cellXfs></styleSheet>")),
    ];
    for (rows, k) in sheets.iter().zip(1..) {
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        parts.push((format!("xl/worksheets/{k}.xml"), sheet));
    }
    archive(&parts)
}

/// The XML of rows. A number that ends in `@1`, `@2` or `@3` is a date, a time or a duration.
fn rows(table: &str) -> String {
    let cell = |cell: &str| match cell.split_once('@').unwrap_or((cell, "0")) {
        (x, style) if x.parse::<f64>().is_ok() => format!("<c s='{style}'><v>{x}</v></c>"),
        _ => format!("<c t='inlineStr'><is><t>{}</t></is></c>", cell.replace(';', ",")),
    };
    table
        .lines()
        .map(|row| format!("<row>{}</row>", row.split(',').map(cell).collect::<String>()))
        .collect()
}

/// An .ods file with the header t, y above the XML of more rows.
fn ods(rows: &str) -> Vec<u8> {
    let name = |name| {
        format!(
            "<table:table-cell office:value-type='string'><text:p>{name}</text:p></table:table-cell>"
        )
    };
    let header = format!("<table:table-row>{}{}</table:table-row>", name("t"), name("y"));
    archive(&[
        ("mimetype".into(), "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml".into(), "<manifest:manifest/>".into()),
        (
            "content.xml".into(),
            format!("<table:table table:name='S1'>{header}{rows}</table:table>"),
        ),
    ])
}

/// An .xls file with these shared strings, whose one sheet has these records.
fn xls(strings: &[&str], cells: &[Vec<u8>]) -> Vec<u8> {
    let start = |kind: u8| record(0x809, &[&[0, 6, kind], &[0; 13]]);
    let string = |s: &&str| [&(s.len() as u16).to_le_bytes()[..], &[0], s.as_bytes()].concat();
    let strings: Vec<_> = strings.iter().flat_map(string).collect();
    let globals = |sheet_at: usize| {
        let sheet = record(0x85, &[&(sheet_at as u32).to_le_bytes(), &[0, 0, 2, 0], b"S1"]);
        [start(5), sheet, record(0xfc, &[&[0; 8], &strings]), record(0xa, &[])].concat()
    };
    let stream = [globals(globals(0).len()), start(16), cells.concat(), record(0xa, &[])].concat();
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&stream).unwrap();
    file.into_inner().into_inner()
}

fn record(kind: u16, body: &[&[u8]]) -> Vec<u8> {
    let body = body.concat();
    [&kind.to_le_bytes()[..], &(body.len() as u16).to_le_bytes(), &body].concat()
}

fn xls_number(row: u16, column: u8, value: f64) -> Vec<u8> {
    record(0x203, &[&row.to_le_bytes(), &[column, 0, 0, 0], &value.to_le_bytes()])
}

fn xls_string(row: u16, column: u8, index: u8) -> Vec<u8> {
    record(0xfd, &[&row.to_le_bytes(), &[column, 0, 0, 0, index, 0, 0, 0]])
}

#[test]
fn each_format_is_read() {
    let table = finds(&of_t_and_y(), xlsx(&[rows(&format!("Title\n\n{TABLE}"))]), "");
    assert_eq!(table.lines(), [4, 5, 6]);

    let values = [[0.0, 1.5], [1.0, 3.5], [2.0, 2.5]];
    let mut cells = vec![xls_string(0, 0, 0), xls_string(0, 1, 1)];
    for ([t, y], row) in values.into_iter().zip(1..) {
        cells.extend([xls_number(row, 0, t), xls_number(row, 1, y)]);
    }
    finds(&of_t_and_y(), xls(&["t", "y"], &cells), "");

    let row = |[t, y]: [f64; 2]| {
        format!(
            "<table:table-row><table:table-cell office:time-value='PT23H59M{t}S'/>\
             <table:table-cell office:value='{y}'/>\
             <table:table-cell table:number-columns-repeated='16382'/></table:table-row>"
        )
    };
    let blank = "<table:table-row table:number-rows-repeated='1048572'>\
                 <table:table-cell table:number-columns-repeated='16384'/></table:table-row>";
    finds(&of_t_and_y(), ods(&(values.map(row).concat() + blank)), "seconds since");
}

#[test]
fn cells_keep_their_values() {
    let t = |reader: crate::Reader, cells: [&str; 2]| {
        let file = xlsx(&[rows(&format!("t,y\n{},1\n{},2", cells[0], cells[1]))]);
        read(&reader, file).unwrap().column("t").unwrap().to_vec()
    };
    assert_eq!(t(of_t_and_y(), ["0.30000000000000004", "1e-300"]), [0.1 + 0.2, 1e-300]);
    assert_eq!(t(of_t_and_y().decimal(DecimalMark::Comma), ["1.234", "2;5"]), [1.234, 2.5]);
    assert_eq!(t(of_t_and_y(), ["45000@1", "45001.25@1"]), [0.0, 108_000.0]);
    assert_eq!(t(of_t_and_y(), ["0.75@2", "0.125@2"]), [0.0, 32_400.0]);
    assert_eq!(t(of_t_and_y(), ["0.75@2", "2@2"]), [0.0, 108_000.0]);
    assert_eq!(t(of_t_and_y(), ["0.75@3", "0.125@3"]), [0.0, -54_000.0]);
    let named = read(&crate::Reader::new(), xlsx(&[rows("% yield,5\" x\n1,2")])).unwrap();
    assert_eq!(named.names(), ["% yield", "5\" x"]);
    refuses(&of_t_and_y(), xlsx(&[rows(&TABLE.replace("3.5", "#DIV/0!"))]), "'S1', line 3");
}

#[test]
fn a_sheet_is_chosen_by_its_columns_or_by_a_setting() {
    let file = xlsx(&["Read me", "u,v\n1,2\n3,4\n5,6\n7,8", TABLE].map(rows));
    finds(&of_t_and_y(), &file, "read the sheet 'S3', and not 'S2'");
    refuses(&of_t_and_y().sheet("S9"), &file, "the sheets are 'S1', 'S2', 'S3'");
    let file = xlsx(&["t,y\n5,6", TABLE].map(rows));
    refuses(&of_t_and_y(), &file, "'S1', 'S2' suit equally well");
    finds(&of_t_and_y().sheet("s2"), &file, "");
    finds(&of_t_and_y().sheet("2"), &file, "");
    refuses(&of_t_and_y().sheet("2"), TABLE, "no workbook");
}

#[test]
fn a_sheet_may_hold_several_tables_or_lie_on_its_side() {
    let results = ",t,y\n,0,1.5\n,1,3.5\n,2,2.5\n\nResults\n,,1,2,3\n,,4,5,6";
    finds(&of_t_and_y(), xlsx(&[rows(results)]), "lines 1 to 4");
    finds(&of_t_and_y().transpose(true), xlsx(&[rows("t,0,1,2\ny,1.5,3.5,2.5")]), "transposed");
}

#[test]
fn a_small_workbook_cannot_demand_much_memory() {
    let repeated = |rows: usize, columns: usize, content: &str| {
        ods(&format!(
            "<table:table-row table:number-rows-repeated='{rows}'><table:table-cell \
             table:number-columns-repeated='{columns}' office:value-type='string'>{content}\
             </table:table-cell></table:table-row>"
        ))
    };
    let long = "x".repeat(8000);
    let copies: Vec<_> = (0..9000).map(|row| xls_string(row, 0, 0)).collect();
    for (file, words) in [
        (xlsx(&["<row r='99999'><c r='ZZ99999'><v>1</v></c></row>".to_owned()]), "range of cells"),
        (xlsx(&[" ".repeat(65 << 20)]), "unpacks past"),
        (xls(&[], &[xls_number(0, 0, 1.0), xls_number(65_000, 255, 1.0)]), "range of cells"),
        (xls(&[&long], &copies), "unpacks past"),
        (repeated(1000, 11_000, ""), "range of cells"),
        (repeated(2_000_000, 1, "1"), "range of cells"),
        (repeated(100, 100, &long), "unpacks past"),
        (repeated(100, 100, "<text:s text:c='8000'/>"), "unpacks past"),
    ] {
        assert_eq!(refuses(&of_t_and_y(), file, words).kind(), InputErrorKind::TooLarge);
    }
}

#[test]
fn a_damaged_workbook_is_refused() {
    let whole = [xlsx(&[rows(TABLE)]), ods(""), xls(&[], &[])];
    for file in whole.iter().map(|file| &file[..file.len() / 2]) {
        refuses(&of_t_and_y(), file, "cannot be read as an .xlsx, .xls or .ods workbook");
    }
    // Numbers from column 5 to column 2, nine merged ranges that are not there, and a lost string.
    for cell in
        [record(0xbd, &[&[0, 0, 5, 0, 2, 0]]), record(0xe5, &[&[9, 0]]), xls_string(0, 0, 1)]
    {
        refuses(&of_t_and_y(), xls(&["t"], &[cell]), "a record is damaged");
    }
    refuses(&of_t_and_y(), archive(&[("data.csv".into(), TABLE.into())]), "unpack it");
}
