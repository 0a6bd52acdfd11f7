//! Sorts the fields into groups that can be solved one after another.

/// Returns the groups of fields that act on each other both ways, each after all those that act on it. A coupling is
/// a row and the column that acts on it.
pub(crate) fn coupled_groups(fields: usize, couplings: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut reads: Vec<Vec<bool>> = (0..fields).map(|row| (0..fields).map(|column| row == column).collect()).collect();
    couplings.for_each(|(row, column)| reads[row][column] = true);
    for via in 0..fields {
        let onward = reads[via].clone();
        for row in reads.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(reads, onward)| *reads |= onward);
        }
    }
    let group_of = |field: usize| (0..fields).filter(|&other| reads[field][other] && reads[other][field]).collect();
    let groups = (0..fields).map(group_of).enumerate().filter(|(field, group): &(_, Vec<usize>)| group[0] == *field);
    let mut groups: Vec<Vec<usize>> = groups.map(|(_, group)| group).collect();
    // A group reads more fields than any group that it reads.
    groups.sort_by_key(|group| reads[group[0]].iter().filter(|&&reads| reads).count());
    groups
}
