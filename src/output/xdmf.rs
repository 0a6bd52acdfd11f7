//! `solution.xdmf`: the snapshots as a time series for ParaView and VisIt.

use super::directory::{Kind, SERIES};
use super::files::replace_file;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, Axis};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Xdmf Version="2.0">
  <Domain>
    <Grid Name="solution" GridType="Collection" CollectionType="Temporal">
"#;
const CLOSING: &str = "    </Grid>\n  </Domain>\n</Xdmf>\n";

pub(super) struct Series {
    path: PathBuf,
    axes: Vec<Axis>,
    /// Names are letters, digits and underscores, so XML needs no escapes.
    fields: Vec<String>,
    /// The number and time of each snapshot.
    entries: Vec<(usize, f64)>,
    /// Where the closing tags begin.
    length: u64,
}

impl Series {
    pub fn new(case: &Case, directory: &Path) -> Self {
        let fields = case.named().iter().map(|field| field.name.clone()).collect();
        Self { path: directory.join(SERIES), axes: case.grid.axes().to_vec(), fields, entries: Vec::new(), length: 0 }
    }

    /// Writes the file anew.
    pub fn restart(&mut self, entries: &[(usize, f64)]) -> Result<()> {
        self.entries = entries.to_vec();
        let text = entries.iter().fold(OPENING.to_string(), |text, &(index, time)| text + &self.grid(index, time));
        self.length = text.len() as u64;
        if entries.is_empty() { Ok(()) } else { replace_file(&self.path, (text + CLOSING).as_bytes()) }
    }

    /// A long series grows in place, in one write, so that its cost does not grow as its square.
    pub fn record(&mut self, index: usize, time: f64) -> Result<()> {
        if self.entries.len() < 100 || self.entries.last().is_some_and(|last| last.0 >= index) {
            let kept = self.entries.iter().copied().filter(|entry| entry.0 < index);
            return self.restart(&kept.chain([(index, time)]).collect::<Vec<_>>());
        }
        let grid = self.grid(index, time);
        let grown = std::fs::File::options().write(true).open(&self.path).and_then(|file| {
            file.write_all_at(format!("{grid}{CLOSING}").as_bytes(), self.length).inspect_err(|_| {
                let _ = file
                    .write_all_at(CLOSING.as_bytes(), self.length)
                    .and(file.set_len(self.length + CLOSING.len() as u64));
            })
        });
        self.entries.push((index, time));
        self.length += grid.len() as u64;
        grown.map_err(|cause| Error::output("write", &self.path, cause))
    }

    /// `2DRectMesh` is the one 2D form that readers put in the x–y plane. XDMF has no 1D mesh, so a
    /// line is a mesh of one row.
    fn grid(&self, index: usize, time: f64) -> String {
        let file = Kind::Snapshot.file_name(index);
        let item = |shape: &str, name: &str| {
            format!(
                r#"<DataItem Dimensions="{shape}" NumberType="Float" Precision="8" Format="HDF">{file}:/{name}</DataItem>"#
            )
        };
        let dimensions = self.axes.len().max(2);
        let lengths = (0..dimensions).rev().map(|axis| self.axes.get(axis).map_or(1, Axis::points).to_string());
        let (shape, vectors) = (lengths.collect::<Vec<_>>().join(" "), &"VXVYVZ"[..2 * dimensions]);
        let coordinates = (0..dimensions).map(|axis| match self.axes.get(axis) {
            Some(along) => item(&along.points().to_string(), AXIS_NAMES[axis]),
            None => r#"<DataItem Dimensions="1" NumberType="Float" Precision="8" Format="XML">0</DataItem>"#.into(),
        });
        let mut lines = vec![
            format!(r#"<Grid Name="snapshot_{index:06}" GridType="Uniform">"#),
            format!(r#"  <Time Value="{time:?}"/>"#),
            format!(r#"  <Topology TopologyType="{dimensions}DRectMesh" Dimensions="{shape}"/>"#),
            format!(r#"  <Geometry GeometryType="{vectors}">"#),
        ];
        lines.extend(coordinates.map(|item| format!("    {item}")));
        lines.push("  </Geometry>".into());
        for name in &self.fields {
            // VTK trims bytes above 127 from the end of a path, and HDF5 ignores a last slash.
            let dataset = if name.is_ascii() { name.clone() } else { format!("{name}/") };
            lines.push(format!(
                r#"  <Attribute Name="{name}" AttributeType="Scalar" Center="Node">{}</Attribute>"#,
                item(&shape, &dataset)
            ));
        }
        lines.push("</Grid>".into());
        lines.iter().map(|line| format!("      {line}\n")).collect()
    }
}
