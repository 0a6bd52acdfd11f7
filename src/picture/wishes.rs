//! The options of `kernmpi plot`. The comments on them are the text of `--help`.

use crate::grid::AXIS_NAMES;

#[derive(clap::Args)]
pub(crate) struct Wishes {
    /// Draw the snapshots nearest to these times [default: the newest; for curves, a few through the run]
    #[arg(long = "time", value_name = "T,…", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    pub(super) times: Vec<f64>,
    /// Draw only these fields and series
    #[arg(long = "field", value_name = "NAME,…", value_delimiter = ',')]
    pub(super) names: Vec<String>,
    /// Draw the plane or the line of points nearest to these coordinates [default in 3D: the middle of z]
    #[arg(long = "slice", value_name = "AXIS=VALUE,…", value_delimiter = ',', value_parser = slice)]
    pub(super) slices: Vec<(usize, f64)>,
    #[command(flatten)]
    pub(super) style: Style,
    /// Also make a GIF of each field from the snapshots, on one scale
    #[arg(long)]
    pub(super) animate: bool,
    /// Animate only every Nth snapshot, and the last
    #[arg(long, value_name = "N", requires = "animate", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) every: Option<u32>,
}

#[derive(clap::Args, Clone, Copy, Default)]
pub(super) struct Style {
    /// The values at the two ends of the scale; either may be left empty [default: the least and the greatest]
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true, value_parser = range)]
    pub range: Option<[Option<f64>; 2]>,
    /// Use a logarithmic scale, which leaves out values at or below 0
    #[arg(long)]
    pub log: bool,
    /// The colours of a map
    #[arg(long, aliases = ["cmap", "colourmap"], value_name = "NAME", value_enum, default_value_t, ignore_case = true)]
    pub colormap: ColourMap,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
pub(super) enum ColourMap {
    #[default]
    Viridis,
    Inferno,
    Magma,
    Plasma,
    Cividis,
    Turbo,
    #[value(alias = "gray", alias = "grey")]
    Greys,
    #[value(alias = "coolwarm")]
    BlueRed,
}

impl ColourMap {
    pub fn colour(self, fraction: f64) -> [u8; 3] {
        let (gradient, fraction) = match self {
            Self::Viridis => (colorous::VIRIDIS, fraction),
            Self::Inferno => (colorous::INFERNO, fraction),
            Self::Magma => (colorous::MAGMA, fraction),
            Self::Plasma => (colorous::PLASMA, fraction),
            Self::Cividis => (colorous::CIVIDIS, fraction),
            Self::Turbo => (colorous::TURBO, fraction),
            Self::Greys => (colorous::GREYS, 1.0 - fraction),
            Self::BlueRed => (colorous::RED_BLUE, 1.0 - fraction),
        };
        gradient.eval_continuous(fraction).into_array()
    }
}

fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().replace('−', "-").parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("`{text}` is not a finite number; write, for example, 0.5 or 1e-3"))
}

fn slice(text: &str) -> Result<(usize, f64), String> {
    let form = "write an axis and a coordinate, as in z=0.5";
    let (name, coordinate) = text.split_once('=').ok_or(form)?;
    Ok((AXIS_NAMES.iter().position(|axis| *axis == name.trim()).ok_or(form)?, number(coordinate)?))
}

fn range(text: &str) -> Result<[Option<f64>; 2], String> {
    let (low, high) = text.split_once([',', ':']).ok_or("write the two ends with a comma between them, as in 0,1")?;
    let end = |text: &str| (!text.trim().is_empty()).then(|| number(text)).transpose();
    match [end(low)?, end(high)?] {
        [Some(low), Some(high)] if low >= high => Err("the second end must be above the first".into()),
        ends => Ok(ends),
    }
}
