//! Input past a stated limit is refused, and a small file cannot demand much memory.

use crate::{Folder, gzip};

#[test]
fn declared_sizes_are_checked_before_they_are_allocated() {
    for (size, words) in [
        ("coordinate real general\n1 1000000000000 1", "limit of 100000000 rows or columns"),
        ("coordinate real general\n1 90000000 1", "so empty"),
        ("coordinate real general\n9 9 900000000", "limit of 500000000 entries"),
        ("coordinate real general\n90000000 9 400000000", "ends after 0 of"),
        ("coordinate real general\n1 99999999999999999999 1", "expected the numbers"),
        ("array real general\n99999 99999", "limit of 500000000 entries"),
        ("array real symmetric\n20000 20000", "ends after 0 of"),
        ("array real general\n0 0", "is empty"),
    ] {
        let folder = Folder::new(format!("%%MatrixMarket matrix {size}\n")).with("b", "1\n");
        folder.regress("--rhs b").refuses(words);
    }
    Folder::new("1 1000000000000:1\n").regress("").refuses("limit of 100000000 columns");
    Folder::new("1 90000000:1\n").regress("").refuses("so empty");
    Folder::new("1 30000:1\n")
        .regress("--path --path-length 10000")
        .refuses("--path-length to 6666");
}

#[test]
fn a_gzip_bomb_is_refused_early() {
    // Members of a gzip file may be repeated: these 10,000 would make 10 GB.
    let member = gzip(format!("#{}\n", "x".repeat(1 << 20)));
    let bomb = [gzip("t,y\n1,2\n"), member.repeat(10_000)].concat();
    Folder::new(bomb).fit("y ~ a*t", "").refuses("expand past the limit of 64 MiB");
}

#[test]
fn a_line_and_a_row_have_limits() {
    Folder::new(vec![b'1'; 65 << 20]).regress("").refuses("longer than the limit of 64 MiB");
    Folder::new("1;".repeat(1_000_001)).regress("").refuses("limit of 1000000 columns");
}

#[cfg(unix)]
#[test]
fn a_file_that_is_too_large_is_not_read() {
    let folder = Folder::new("");
    // The file is one hole, which takes no space.
    std::fs::File::create(folder.path().join("data")).unwrap().set_len(9 << 30).unwrap();
    folder.regress("").refuses("limit of 8 GiB");
}

#[test]
fn a_formula_has_limits() {
    let folder = Folder::new("t,y\n1,2\n");
    folder.fit(&format!("y ~ {}a", "(".repeat(20_000)), "").refuses("limit of 200 levels");
    #[cfg(unix)]
    folder.fit(&format!("y ~ a{}", "+t".repeat(30_000)), "").refuses("limit of 50000 bytes");
}
