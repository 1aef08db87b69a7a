#ifndef interflux_internal_cut_neighborhood_h
#define interflux_internal_cut_neighborhood_h

#include <interflux/internal/cut/cut_grid.h>

#include <cstring>
#include <map>

namespace Interflux::internal
{
  /// Append an object made of doubles to a message.
  template <typename T>
  void append_numbers(const T &object, std::vector<double> &numbers)
  {
    static_assert(sizeof(T) % sizeof(double) == 0);
    numbers.resize(numbers.size() + sizeof(T) / sizeof(double));
    std::memcpy(&*(numbers.end() - sizeof(T) / sizeof(double)),
                static_cast<const void *>(&object),
                sizeof(T));
  }

  /// Read what append_numbers() wrote, and move on.
  template <typename T>
  T read_numbers(const double *&next)
  {
    T object;
    std::memcpy(static_cast<void *>(&object), next, sizeof(T));
    next += sizeof(T) / sizeof(double);
    return object;
  }

  /// Collective: send messages to other ranks, and return theirs by sender.
  std::map<unsigned int, std::vector<double>>
  exchange(MPI_Comm                                           communicator,
           const std::map<unsigned int, std::vector<double>> &messages);

  /// Sends data to the ranks whose cells lie near it.
  template <int dim>
  class NearbyRanks
  {
  public:
    /// Collective.
    explicit NearbyRanks(const CutGrid<dim> &grid);

    /// Queue @p numbers for every other rank with cells within @p reach.
    void post(const Point<dim>          &center,
              double                     reach,
              const std::vector<double> &numbers);

    /// Collective: deliver the queues, and return what arrived, by sender.
    std::map<unsigned int, std::vector<double>> deliver();

  private:
    MPI_Comm                                               communicator;
    std::vector<std::pair<unsigned int, BoundingBox<dim>>> boxes;
    std::map<unsigned int, std::vector<double>>            queues;
  };

  /// A facet, reduced to a few numbers.
  template <int dim>
  struct InterfacePiece
  {
    Point<dim>     centroid;
    Tensor<1, dim> normal;  ///< The mean, which is short if the piece bends.
    Tensor<1, dim> extents; ///< Of its cell.
    Point<dim>     cell_center;
    double         cell_size = 0;
    /// Its Facet::sheet. These numbers travel between ranks as doubles.
    double                level_set = -1;
    std::array<double, 2> materials{}; ///< Or their zones.
    /// Its named surface, as surface_without_rim() gives it.
    double surface = no_index;
  };

  /// The width up to which a strip along an edge is taken for the edge itself.
  /// It is zero if there are no named surfaces.
  template <int dim>
  double rim_width(const CutGrid<dim> &grid);

  /**
   * The named surface of a @p facet, or no_index, as it counts for the kind of
   * an edge.
   *
   * A region such as `z - 1e-9` is meant to end at the edge of a face, but it
   * also takes a *rim* of the faces beyond. A facet in a rim counts as the skin
   * next to it, so that the condition changes at the edge and not on a flat
   * face, where the flux would be unbounded.
   */
  template <int dim>
  unsigned int surface_without_rim(const CutGrid<dim> &grid,
                                   const Facet<dim>   &facet);

  /// Whether a @p facet lies in a rim. The flux there need not meet the facet's
  /// own condition.
  template <int dim>
  bool is_in_rim(const CutGrid<dim> &grid, const Facet<dim> &facet)
  {
    return surface_without_rim(grid, facet) != facet.surface;
  }

  template <int dim>
  InterfacePiece<dim> piece_of(const CutGrid<dim> &grid,
                               const Facet<dim>   &facet)
  {
    const CellShape<dim> &shape = grid.shape(facet.cell);
    const auto            zone  = [&](const Side side) -> double {
      return facet.parts[side] == no_index ? facet.materials[side] :
                                                         grid.zone_of(facet.parts[side]);
    };
    return {facet.centroid,
            facet.normal,
            shape.extents(),
            shape.center(),
            shape.size(),
            facet.sheet,
            {{zone(inside), zone(outside)}},
            double(surface_without_rim(grid, facet))};
  }

  /// The width of the sheet that a @p piece is a face of, or zero.
  template <int dim>
  double sheet_width(const CutGrid<dim> &grid, const InterfacePiece<dim> &piece)
  {
    return piece.level_set >= 0 &&
               piece.level_set < grid.geometry.n_level_sets() ?
             grid.geometry.level_set(static_cast<unsigned int>(piece.level_set))
               .sheet_width() :
             0;
  }

  /// Finds the pieces of the interface near a point, whoever owns them.
  template <int dim>
  class InterfaceSearch
  {
  public:
    /**
     * Collective. Other ranks' pieces are known up to @p length plus
     * @p cells times their cell size from this rank's cells. Unless @p chosen
     * is empty, it says which of this rank's facets to take. @p with_images
     * adds the copies, beyond periodic faces, of the pieces in cells at those
     * faces.
     */
    InterfaceSearch(const CutGrid<dim>      &grid,
                    double                   cells,
                    double                   length,
                    const std::vector<bool> &chosen      = {},
                    bool                     with_images = false);
    ~InterfaceSearch();

    /// The piece with the nearest centroid, or null if none is known.
    const InterfacePiece<dim> *nearest(const Point<dim> &point) const;

    /// The pieces with a centroid in the box of @p half_widths round a point.
    std::vector<const InterfacePiece<dim> *>
    around(const Point<dim> &point, const Tensor<1, dim> &half_widths) const;

    /// An owned cell near the interface.
    struct Neighbor
    {
      unsigned int cell;
      double       distance;  ///< Of its centre from the interface.
      double       cell_size; ///< At the interface.
    };

    /// The owned cells whose centres are within the constructor's reach.
    std::vector<Neighbor> neighbors() const;

    /// This rank's pieces come first, in the order of CutGrid::facets().
    std::vector<InterfacePiece<dim>> pieces;

  private:
    struct Tree;
    const CutGrid<dim>   &grid;
    const double          cells, length;
    std::unique_ptr<Tree> tree;
  };
} // namespace Interflux::internal

#endif
