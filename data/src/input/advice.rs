//! What settles a doubt or a fault, worded for a program and for the command.

/// A way out that a message offers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Advice {
    Block,
    Comments,
    Dates,
    Decimal,
    Encoding,
    Layout,
    Lines,
    NameColumns,
    NoHeader,
    OtherDelimiter,
    OtherHeader,
    Rename,
    Series,
    Shape,
    Sheet,
    Summaries,
    Thousands,
    Times,
    Unpack(&'static str),
}

/// Whom a message is for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Audience {
    /// A programmer, who is told a method of `Reader`.
    #[default]
    Program,
    /// A user of the command, who is told a flag.
    Command,
}

impl Advice {
    /// The advice, as a clause to follow a semicolon.
    pub fn words(self, audience: Audience) -> String {
        let (method, flag) = match self {
            Self::Block => (
                "Reader::header and Reader::lines choose a table",
                "--header LINE and --lines FIRST:LAST choose a table",
            ),
            Self::Dates => (
                "say what comes first with Reader::dates",
                "say what comes first with --dates day-first, month-first or year-first",
            ),
            Self::Comments => {
                ("Reader::comments(false) reads them as rows", "--no-comments reads them as rows")
            }
            Self::Decimal => (
                "say which is the decimal mark with Reader::decimal",
                "say which is the decimal mark with --decimal point or --decimal comma",
            ),
            Self::Encoding => {
                ("if it is, name its Reader::encoding", "if it is, name its --encoding")
            }
            Self::Layout => (
                "if there are some, see Reader::delimiter, Reader::header and Reader::comments",
                "if there are some, see --delimiter, --header and --no-comments",
            ),
            Self::Lines => (
                "if this line is not data, give the Reader::lines that are",
                "if this line is not data, give the --lines FIRST:LAST that are",
            ),
            Self::NameColumns => (
                "name them with Reader::names, or give the line of the Reader::header",
                "name them with --columns, or give the line of the --header",
            ),
            Self::NoHeader => {
                ("if it is not, set Reader::header(0)", "if it is not, say --header 0")
            }
            Self::OtherDelimiter => (
                "if it was cut wrongly, name its Reader::delimiter",
                "if it was cut wrongly, name its --delimiter",
            ),
            Self::OtherHeader => ("see Reader::header", "see --header"),
            Self::Rename => ("rename them with Reader::names", "rename them with --columns"),
            Self::Series => {
                ("choose them with Reader::lines", "choose them with --lines FIRST:LAST")
            }
            Self::Sheet => ("Reader::sheet chooses one", "--sheet chooses one"),
            Self::Shape => (
                "or see Reader::delimiter, Reader::header and Reader::lines",
                "or see --delimiter, --header and --lines",
            ),
            Self::Summaries => {
                ("Reader::lines(1..) reads it as data", "--lines 1: reads it as data")
            }
            Self::Thousands => (
                "if commas group thousands, set Reader::decimal to a point",
                "if commas group thousands, say --decimal point",
            ),
            Self::Times => (
                "Reader::times says what the times stand for",
                "--times clock, hours or minutes says what the times stand for",
            ),
            Self::Unpack(program) if audience == Audience::Command => {
                return format!("pipe it in: {program} -dc FILE | proxlm … -");
            }
            Self::Unpack(_) => return "unpack it first".to_owned(),
        };
        if audience == Audience::Command { flag } else { method }.to_owned()
    }
}
