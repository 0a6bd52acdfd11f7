//! The words of pdepe, py-pde and FiPy, and what a case writes in their place.

/// Each entry has the words, in lower case and without underscores or hyphens, and then the remedy.
const WORDS: &[(&str, &str)] = &[
    ("m", "for pdepe's symmetry m = 1 or 2, write geometry = \"cylindrical\" or \"spherical\" under [domain]"),
    ("c transientterm transient density heatcapacity", "write the coefficient of u_t as `capacity` under [fields.u]"),
    ("f", "for pdepe's flux f = k·u_x, write k as `diffusion` under [fields.u]; `flux` takes what has no gradient"),
    (
        "d k diffusivity conductivity coeff diffusionterm explicitdiffusionterm",
        "write the coefficient as `diffusion` under [fields.u]",
    ),
    ("s reaction sourceterm implicitsourceterm", "write it as `source` under [fields.u]"),
    (
        "convection advection convectionterm upwindconvectionterm powerlawconvectionterm exponentialconvectionterm",
        "under [fields.u], write ∇·(v u) as flux = [\"v*u\"], or v·∇u as velocity = [\"v\"]",
    ),
    (
        "pdefun pde rhs eq equation equations",
        "give each term its own key under [fields.u]: capacity, diffusion, velocity, flux and source",
    ),
    ("icfun ic u0 state", "write the values at the start as `initial` under [fields.u]"),
    ("cellvariable scalarfield fieldcollection variables", "give each unknown a table of its own, such as [fields.u]"),
    ("consts constants", "write constants under [parameters]"),
    (
        "xmesh mesh grid cartesiangrid unitgrid grid1d grid2d grid3d bounds lx ly lz",
        "under [domain], write the ends of each axis, as in x = [0, 1], and the number of `cells`",
    ),
    ("shape nx ny nz dx dy dz", "write the number of cells along each axis as `cells` under [domain]"),
    (
        "polarsymgrid cylindricalsymgrid sphericalsymgrid cylindricalgrid1d cylindricalgrid2d sphericalgrid1d",
        "write geometry = \"cylindrical\" or \"spherical\" under [domain]",
    ),
    ("periodic autoperiodicneumann", "an axis is periodic unless [boundary] names it, as in x = \"no-flux\""),
    (
        "bcfun bc bcs left right x+ facesleft facesright exteriorfaces",
        "under [boundary], give the low and the high end of an axis, as in x = [{ value = 1 }, \"no-flux\"]",
    ),
    (
        "bottom top y+ facesbottom facestop",
        "under [boundary], give the low and the high end of an axis, as in y = [{ value = 1 }, \"no-flux\"]",
    ),
    ("pl ql pr qr", "for pdepe's p + q·f = 0, write { value = … } if q is 0, and otherwise { inflow = … }"),
    ("dirichlet constrain fixedvalue valueexpression", "write a wall with a given value as { value = 1 }"),
    (
        "neumann derivative derivativeexpression facegrad fixedflux insulated",
        "write \"no-flux\", or { gradient = … } for the outward derivative, or { inflow = … } for the flux",
    ),
    ("robin mixed", "write a Robin condition as an inflow that names the field: { inflow = \"h*(ambient - u)\" }"),
    ("tspan trange", "write `end` under [time], and the times of the snapshots as `times` or `every` under [output]"),
    (
        "dt timestepduration timestep maxstep initialstep adaptive",
        "under [time], write `step` for a fixed step, or leave it out for steps that adapt to `tolerance`",
    ),
    ("reltol rtol", "write it as `tolerance` under [time]"),
    ("abstol atol", "write it as `absolute_tolerance` under [fields.u]"),
    ("solver", "write `method` under [time], or leave it out to have the cheapest chosen"),
    (
        "tracker storage viewer interrupts",
        "write the time between snapshots as `every` under [output], and numbers to follow under [output.series]",
    ),
    (
        "value",
        "a field's values at the start are its `initial`; a wall's value stands under an axis: x = { value = 1 }",
    ),
    ("label", "write it as `long_name`"),
];

/// Returns the remedy for a word that another tool uses.
pub(super) fn translation(word: &str) -> Option<String> {
    // py-pde calls the two ends of an axis x- and x+.
    let word = word.strip_suffix('-').map_or(word.into(), |axis| format!("{axis}+"));
    let word = word.to_lowercase().replace(['_', '-'], "");
    WORDS.iter().find(|(words, _)| words.split(' ').any(|known| known == word)).map(|(_, remedy)| remedy.to_string())
}
