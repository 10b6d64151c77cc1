//! Any bytes, as the cells of a workbook, are an error or a sound table. The first byte chooses the
//! format, whose container is built here so that its checksums hold.
#![no_main]

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

const ROOT: &[u8] = b"<Relationships><Relationship Id='r' Target='xl/workbook.xml' Type='http://\
    schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument'/></Relationships>";
const LINKS: &[u8] = b"<Relationships><Relationship Id='r' Target='worksheets/1.xml' Type='http://\
    schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet'/></Relationships>";
const BOOK: &[u8] = b"<workbook><sheets><sheet name='S' r:id='r'/></sheets></workbook>";
/// The formats of a number, a date, a time and a duration.
const STYLES: &[u8] = b"<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/>\
    <xf numFmtId='21'/><xf numFmtId='46'/></cellXfs></styleSheet>";

fn archive(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in parts {
        zip.start_file(name, stored).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [format, cells @ ..] = bytes else { return };
    let file = match format % 3 {
        0 => archive(&[
            ("_rels/.rels", ROOT),
            ("xl/_rels/workbook.xml.rels", LINKS),
            ("xl/workbook.xml", BOOK),
            ("xl/styles.xml", STYLES),
            ("xl/worksheets/1.xml", cells),
        ]),
        1 => archive(&[
            ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
            ("META-INF/manifest.xml", b"<manifest:manifest/>"),
            ("content.xml", cells),
        ]),
        _ => {
            let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
            file.create_stream("Workbook").unwrap().write_all(cells).unwrap();
            file.into_inner().into_inner()
        }
    };
    proxlm_fuzz::check_table(&proxlm_data::Reader::new(), file);
});
