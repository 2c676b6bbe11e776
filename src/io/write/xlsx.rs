//! Relations as the sheets of an Excel workbook (ECMA-376).
//!
//! Only numbers and inline strings are written, so no cell can be a formula.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::fidelity::Survey;
use crate::io::names::make_distinct;
use crate::io::xlsx::{EXACT_INTS, MOST_COLUMNS, MOST_ROWS};
use crate::report::{Diagnostic, Result};
use crate::term::{View, Word};

/// The UTF-16 units that a cell holds.
const CELL_UNITS: usize = 32_767;
const PROLOGUE: &str = r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#;
const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const RELATIONSHIPS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const SPREADSHEET_TYPE: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";

/// The cell formats after the default one, by their positions in [`STYLES`].
const TEXT: u8 = 1;
const HEADER: u8 = 2;
const WHOLE_FLOAT: u8 = 3;
const STYLES: &str = concat!(
    r#"<numFmts count="1"><numFmt numFmtId="164" formatCode="0.0"/></numFmts><fonts count="2">"#,
    r#"<font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>"#,
    r#"<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>"#,
    r#"</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>"#,
    r#"<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>"#,
    r#"<cellXfs count="4"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>"#,
    r#"<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>"#,
    r#"<xf numFmtId="49" fontId="1" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>"#,
    r#"<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>"#,
    r#"<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>"#,
);

pub fn write(file: &mut File, sheets: &mut [Survey]) -> Result<()> {
    if sheets.is_empty() {
        return Err(too_much("no relation at all"));
    }
    let mut archive = ZipWriter::new(BufWriter::new(file));
    let options = SimpleFileOptions::default();
    for (path, xml) in fixed_parts(sheets) {
        archive.start_file(path, options).map_err(io::Error::from)?;
        write!(archive, "{PROLOGUE}{xml}")?;
    }
    for (survey, number) in sheets.iter_mut().zip(1..) {
        archive.start_file(format!("xl/worksheets/sheet{number}.xml"), options).map_err(io::Error::from)?;
        let mut out = BufWriter::with_capacity(1 << 16, &mut archive);
        write_sheet(&mut out, survey)?;
        out.flush()?;
    }
    Ok(archive.finish().map_err(io::Error::from)?.flush()?)
}

fn too_much(what: &str) -> crate::report::Error {
    Diagnostic::error(format!("a workbook cannot hold {what}"))
        .with_remedy("write a .csv or .sqlite file instead")
        .into()
}

/// Every part of the archive but the sheets.
fn fixed_parts(sheets: &[Survey]) -> [(&'static str, String); 5] {
    let each = |entry: &dyn Fn(usize) -> String| (1..=sheets.len()).map(entry).collect::<String>();
    let content_type = |part: &str, kind| {
        format!(r#"<Override PartName="/xl/{part}.xml" ContentType="{SPREADSHEET_TYPE}.{kind}+xml"/>"#)
    };
    let link = |id, kind, target: &str| {
        format!(r#"<Relationship Id="rId{id}" Type="{RELATIONSHIPS}/{kind}" Target="{target}"/>"#)
    };
    let links =
        |links: String| format!(r#"<Relationships xmlns="{PACKAGE}/relationships">{links}</Relationships>"#);
    let title = |Survey { sheet, .. }: &Survey| {
        let allowed = |c: char| if c.is_control() || r"[]:*?/\'".contains(c) { '_' } else { c };
        sheet.name.chars().map(allowed).take(27).collect()
    };
    let titles = make_distinct(sheets.iter().map(title).collect(), str::to_lowercase);
    let types = [
        r#"<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>"#.to_owned(),
        r#"<Default Extension="xml" ContentType="application/xml"/>"#.to_owned(),
        content_type("workbook", "sheet.main"),
        content_type("styles", "styles"),
        each(&|n| content_type(&format!("worksheets/sheet{n}"), "worksheet")),
    ];
    let tabs =
        each(&|n| format!(r#"<sheet name="{}" sheetId="{n}" r:id="rId{n}"/>"#, escape(&titles[n - 1])));
    let sheet_links = each(&|n| link(n, "worksheet", &format!("worksheets/sheet{n}.xml")));
    [
        (
            "[Content_Types].xml",
            format!(r#"<Types xmlns="{PACKAGE}/content-types">{}</Types>"#, types.concat()),
        ),
        ("_rels/.rels", links(link(1, "officeDocument", "xl/workbook.xml"))),
        (
            "xl/workbook.xml",
            format!(
                r#"<workbook xmlns="{MAIN}" xmlns:r="{RELATIONSHIPS}"><sheets>{tabs}</sheets></workbook>"#
            ),
        ),
        ("xl/_rels/workbook.xml.rels", links(sheet_links + &link(sheets.len() + 1, "styles", "styles.xml"))),
        ("xl/styles.xml", format!(r#"<styleSheet xmlns="{MAIN}">{STYLES}</styleSheet>"#)),
    ]
}

fn write_sheet(out: &mut impl Write, survey: &mut Survey) -> Result<()> {
    let (sheet, columns) = (survey.sheet, survey.sheet.table_columns());
    let too_large =
        || too_much(&format!("more than the limit of {} rows and {MOST_COLUMNS} columns", MOST_ROWS - 1));
    if columns.len() > MOST_COLUMNS {
        return Err(too_large());
    }
    let letters: Vec<String> = (0..columns.len()).map(column_letters).collect();
    write!(out, r#"{PROLOGUE}<worksheet xmlns="{MAIN}"><sheetData><row r="1">"#)?;
    for (name, letters) in columns.iter().zip(&letters) {
        write_text(out, (letters, 1), HEADER, name)?;
    }
    let mut scratch = String::new();
    let mut line = 1;
    survey.each_table_row(&mut |row| {
        line += 1;
        if line > MOST_ROWS {
            return Err(too_large());
        }
        write!(out, r#"</row><row r="{line}">"#)?;
        for (&word, letters) in row.iter().zip(&letters).filter(|&(&word, _)| word != Word::NULL) {
            match sheet.dictionary.view(word) {
                View::Int(int) if EXACT_INTS.contains(&int) => {
                    write!(out, r#"<c r="{letters}{line}"><v>{int}</v></c>"#)?
                }
                View::Float(float) if float.is_finite() => {
                    let style = if float.fract() == 0.0 && EXACT_INTS.contains(&(float as i64)) {
                        WHOLE_FLOAT
                    } else {
                        0
                    };
                    write!(out, r#"<c r="{letters}{line}" s="{style}"><v>{float:?}</v></c>"#)?;
                }
                _ => write_text(out, (letters, line), TEXT, sheet.bare(word, &mut scratch))?,
            }
        }
        Ok(())
    })?;
    Ok(write!(out, "</row></sheetData></worksheet>")?)
}

fn write_text(out: &mut impl Write, (letters, line): (&str, usize), style: u8, text: &str) -> Result<()> {
    if text.len() > CELL_UNITS && text.encode_utf16().count() > CELL_UNITS {
        return Err(too_much(&format!(
            "the text for cell {letters}{line}, past the limit of {CELL_UNITS} characters"
        )));
    }
    let text = escape(text);
    Ok(write!(
        out,
        r#"<c r="{letters}{line}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>"#
    )?)
}

/// `A` to `Z`, then `AA`.
fn column_letters(column: usize) -> String {
    let before = if column < 26 { String::new() } else { column_letters(column / 26 - 1) };
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}

/// What XML cannot carry is written `_xHHHH_`, and so is the underscore of text that looks like that.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let starts_escape = c == '_'
            && text[at..].starts_with("_x")
            && text.as_bytes().get(at + 6).is_some_and(|&end| end == b'_' || !end.is_ascii_graphic());
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\t' | '\n' => escaped.push(c),
            _ if c < ' ' || starts_escape || matches!(c, '\u{fffe}' | '\u{ffff}') => {
                escaped += &format!("_x{:04X}_", u32::from(c))
            }
            _ => escaped.push(c),
        }
    }
    escaped
}
