#ifndef interflux_internal_geometry_domain_h
#define interflux_internal_geometry_domain_h

#include <deal.II/base/point.h>

#include <deal.II/grid/tria.h>

#include <mpi.h>

#include <array>
#include <memory>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// An empty grid: distributed, except in 1D, which p4est does not have.
  template <int dim>
  std::unique_ptr<dealii::Triangulation<dim>>
  make_triangulation(MPI_Comm communicator);

  /// A box and its grid.
  template <int dim>
  struct Box
  {
    dealii::Point<dim>            lower_corner; ///< The least coordinates.
    dealii::Point<dim>            upper_corner; ///< The greatest.
    std::array<unsigned int, dim> cells{};      ///< In each direction.
    std::array<bool, dim>         periodic{};   ///< In each direction.
    /// The coordinates between which the cells lie. Empty means equal cells.
    std::array<std::vector<double>, dim> lines{};
  };

  /**
   * Fill an empty grid with as few coarse cells as the factors of two in
   * Box::cells allow, and refine them. Face `f` of the box gets boundary id
   * `f`. Returns a warning if many coarse cells remain.
   */
  template <int dim>
  std::vector<std::string> make_box(const Box<dim>             &box,
                                    dealii::Triangulation<dim> &triangulation);

  /// The grid lines of a @p box, also if they are evenly spaced.
  template <int dim>
  std::array<std::vector<double>, dim> lines_of(const Box<dim> &box);

  /// How often all directions of a @p box can be halved.
  template <int dim>
  unsigned int count_halvings(const Box<dim> &box);

  /// Pair the boundaries 2d and 2d + 1 for each @p periodic direction d. The
  /// cells must be of size one or more, since deal.II matches the faces with an
  /// absolute tolerance.
  template <int dim>
  void join_periodic_faces(const std::array<bool, dim> &periodic,
                           dealii::Triangulation<dim>  &triangulation);

  /// The least number of cells across a ball, from @p cells on, that there is.
  template <int dim>
  unsigned int cells_across_ball(unsigned int cells);

  /// The number of cells in a ball with at least @p cells across.
  template <int dim>
  double cells_in_ball(unsigned int cells);

  /// Fill an empty grid with a ball, whose whole boundary has id 0.
  template <int dim>
  void make_ball(const dealii::Point<dim>   &center,
                 double                      radius,
                 unsigned int                cells,
                 dealii::Triangulation<dim> &triangulation);
} // namespace Interflux::internal

#endif
