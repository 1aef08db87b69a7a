#ifndef interflux_internal_solvers_band_blocks_h
#define interflux_internal_solvers_band_blocks_h

#include <interflux/internal/solvers/matrix_free_operator.h>

#include <set>

namespace Interflux::internal
{
  /**
   * Additive Schwarz on the band: the sum, over cut cells, of the inverse of
   * the whole matrix's block for that cell's unknowns on both sides.
   *
   * Shape functions are nearly dependent on a small part of a cell, and the
   * interface ties the sides together. Neither shows on the diagonal, so a
   * point smoother fails there.
   */
  class BandBlocks
  {
  public:
    /// Collective. @p neighbor_ranks own the cells next to this rank's.
    BandBlocks(const MatrixFreeOperator &matrix,
               std::set<unsigned int>    neighbor_ranks);

    /// Collective: add the inverses times @p residual to @p result.
    void add_inverses(const Values &residual, Values &result) const;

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
