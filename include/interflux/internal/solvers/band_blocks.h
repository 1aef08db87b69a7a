#ifndef interflux_internal_solvers_band_blocks_h
#define interflux_internal_solvers_band_blocks_h

#include <interflux/internal/solvers/matrix_free_operator.h>

#include <set>

namespace Interflux::internal
{
  /// What the smoother needs to know of the grid.
  struct BandLayout
  {
    /// The parts of cut cells, ghosts included.
    std::vector<Part> cut_parts;
    /// Those that are small.
    std::vector<Part> small_parts;
    /// The owners of the ghost cells.
    std::set<unsigned int> neighbor_ranks;
  };

  /**
   * Additive Schwarz on the band: the sum of the inverses of the whole matrix's
   * blocks for each cut cell's unknowns, and for one side's unknowns round each
   * vertex of a small part.
   *
   * Shape functions are nearly dependent on a small part of a cell, and the
   * interface ties the sides together. Neither shows on the diagonal, so a
   * point smoother fails there. Cells alone fail above degree 1, where nearly
   * dependent functions stretch over neighbouring small parts.
   */
  class BandBlocks
  {
  public:
    /// Collective.
    BandBlocks(const MatrixFreeOperator &matrix, const BandLayout &layout);

    /// Collective: add the inverses times @p residual to @p result.
    void add_inverses(const DistributedVector &residual,
                      DistributedVector       &result) const;

    /// Collective: add a random vector whose covariance is the sum of the
    /// inverses.
    void add_noise(const std::function<double()> &random,
                   DistributedVector             &result) const;

  private:
    struct Block
    {
      std::vector<unsigned int> indices;
      std::vector<double>       inverse;
    };

    /// Blocks that one thread takes in a row.
    struct Run
    {
      std::vector<Block>        blocks;
      std::vector<unsigned int> indices;
    };

    std::vector<std::vector<Run>> colors;
  };
} // namespace Interflux::internal

#endif
