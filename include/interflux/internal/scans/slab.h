#ifndef interflux_internal_scans_slab_h
#define interflux_internal_scans_slab_h

#include <interflux/internal/base/collective.h>

#include <interflux/internal/base/threads.h>

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

/// The solver on an image's own grid. It does not use deal.II's grids.
namespace Interflux::internal::Scans
{
  /// A position or a distance in a field, or along an axis of an image.
  using Index = std::ptrdiff_t;

  /// The voxels of an image. In 2D there is one page, of unit thickness.
  struct ImageGrid
  {
    unsigned int          dim      = 3;         ///< 2 or 3.
    std::array<Index, 3>  extent   = {1, 1, 1}; ///< Columns, rows and pages.
    std::array<double, 3> spacing  = {1, 1, 1}; ///< The edges of a voxel.
    std::array<double, 3> origin   = {};        ///< The lower corner.
    std::array<bool, 3>   periodic = {}; ///< Whether an axis wraps round.

    double n_voxels() const
    {
      return static_cast<double>(extent[0]) * extent[1] * extent[2];
    }

    double voxel_volume() const
    {
      return spacing[0] * spacing[1] * spacing[2];
    }

    /// The voxel that holds a @p point, or nothing if that lies outside the
    /// image by more than round-off.
    std::optional<std::array<Index, 3>> voxel_at(const double *point) const
    {
      std::array<Index, 3> voxel = {};
      for (unsigned int d = 0; d < dim; ++d)
        {
          const double place = (point[d] - origin[d]) / spacing[d];
          if (!(std::abs(place / static_cast<double>(extent[d]) - 0.5) <=
                0.5 + 1e-10))
            return {};
          voxel[d] =
            std::clamp<Index>(static_cast<Index>(place), 0, extent[d] - 1);
        }
      return voxel;
    }

    /// The point at a @p place that counts voxels from the lower corner.
    template <typename Number>
    std::array<double, 3> point_at(const std::array<Number, 3> &place) const
    {
      std::array<double, 3> point = {};
      for (unsigned int d = 0; d < dim; ++d)
        point[d] = origin[d] + place[d] * spacing[d];
      return point;
    }

    /// A @p place moved by whole periods, or else to at least a @p margin from
    /// the faces.
    std::array<double, 3> within(std::array<double, 3> place,
                                 const double          margin) const
    {
      for (unsigned int d = 0; d < dim; ++d)
        {
          const auto length = static_cast<double>(extent[d]);
          place[d]          = periodic[d] ?
                                place[d] - length * std::floor(place[d] / length) :
                                std::clamp(place[d], margin, length - margin);
        }
      return place;
    }

    std::array<double, 3> center(const std::array<Index, 3> &voxel) const
    {
      return point_at<double>({voxel[0] + 0.5, voxel[1] + 0.5, voxel[2] + 0.5});
    }

    /// The area of a voxel's face that is normal to @p axis.
    double face_area(const unsigned int axis) const
    {
      return voxel_volume() / spacing[axis];
    }
  };

  /// Memory in large pages where the system offers them. All threads zero it,
  /// if that is asked for.
  void *allocate_large(std::size_t bytes, bool is_zero);

  /// Give back such @p memory of some @p bytes.
  void free_large(void *memory, std::size_t bytes);

  /// While this exists, memory that this thread gives back serves its next
  /// request of the same size. An iteration that makes new fields in every step
  /// would otherwise spend a sixth of its time on fresh pages.
  class RecycledMemory
  {
  public:
    RecycledMemory();
    ~RecycledMemory();

    RecycledMemory(const RecycledMemory &)            = delete;
    RecycledMemory &operator=(const RecycledMemory &) = delete;

    /// The spare blocks, with their bytes.
    std::vector<std::pair<std::size_t, void *>> blocks;

  private:
    RecycledMemory *const outer;
  };

  /// The width of a Slab's halo, after which each LargeArray is aligned.
  inline constexpr Index halo_width = 2;

  /// The rows of a field start at multiples of this many values, so that vector
  /// loads do not straddle cache lines.
  inline constexpr Index row_alignment = 8;
  /// The distance between the rows of a field.
  inline Index padded_row(const ImageGrid &grid)
  {
    return (grid.extent[0] + 2 * halo_width + row_alignment - 1) /
           row_alignment * row_alignment;
  }

  /// A large array, zero at first by default. Most have one value for each
  /// voxel of a Slab and of its halo.
  template <typename Number>
  class LargeArray
  {
  public:
    LargeArray() = default;

    explicit LargeArray(const Index size)
      : LargeArray(size, true)
    {}

    /// An array that is not zeroed, to be read only where it has been written.
    static LargeArray unset(const Index size)
    {
      return {size, false};
    }

    LargeArray copy() const
    {
      LargeArray result = unset(length);
      std::copy_n(values, length, result.values);
      return result;
    }

    Number &operator[](const Index voxel)
    {
      return values[voxel];
    }

    const Number &operator[](const Index voxel) const
    {
      return values[voxel];
    }

    bool empty() const
    {
      return length == 0 || memory == nullptr;
    }

    std::size_t size() const
    {
      return length;
    }

    Number *begin()
    {
      return values;
    }

    const Number *begin() const
    {
      return values;
    }

    const Number *end() const
    {
      return values + length;
    }

  private:
    LargeArray(const Index size, const bool is_zero)
      : memory(static_cast<Number *>(allocate_large(
                 (size + row_alignment) * sizeof(Number), is_zero)),
               Free{(size + row_alignment) * sizeof(Number)})
      , length(size)
    {
      const std::uintptr_t place =
        reinterpret_cast<std::uintptr_t>(memory.get()) / sizeof(Number) +
        halo_width;
      values = memory.get() + (row_alignment - place % row_alignment);
    }

    struct Free
    {
      void operator()(Number *memory) const
      {
        free_large(memory, bytes);
      }

      std::size_t bytes;
    };

    std::unique_ptr<Number, Free> memory;
    Number                       *values = nullptr; ///< Aligned after the halo.
    std::size_t                   length = 0;
  };

  /// A line of voxels along x.
  struct Row
  {
    Index start;  ///< Of its first voxel in a field.
    Index y, z;   ///< Its place in the whole image.
    Index number; ///< Its place among this rank's rows.
  };

  /**
   * One rank's share of an image: consecutive layers along the last axis, with
   * a halo all round. The halo holds copies of other voxels, so that a stencil
   * needs no special case at the faces of the image or between ranks. In 2D the
   * stride along z is zero, which makes every difference along z vanish.
   */
  class Slab
  {
  public:
    /// The halo's width, which is also the fewest layers that a rank can have.
    static constexpr Index halo = halo_width;

    /// What the halo holds beyond a face of the image that is not periodic.
    enum class Beyond
    {
      mirror,   ///< The mirror image.
      untouched ///< Whatever it held before.
    };

    Slab(const ImageGrid &grid, MPI_Comm communicator);

    const ImageGrid            grid;
    const MPI_Comm             communicator;
    const unsigned int         split_axis; ///< The last axis.
    const int                  rank, n_ranks;
    const std::array<Index, 3> begin, end; ///< The voxels that this rank owns.
    const std::array<Index, 3> stride;     ///< Between neighbours in a field.

    /// The length of a field: a LargeArray with a value for each voxel, the
    /// halo's too.
    Index size() const;

    /// The part of a field in which only the axes up to @p axis vary.
    Index line_length(const unsigned int axis) const
    {
      return axis == split_axis ? size() : stride[axis + 1];
    }

    /// The place in a field of an owned voxel, or of one in the halo.
    Index index(const std::array<Index, 3> &voxel) const
    {
      Index result = 0;
      for (unsigned int d = 0; d < 3; ++d)
        result += (voxel[d] - begin[d] + halo) * stride[d];
      return result;
    }

    /// The inverse of index().
    std::array<Index, 3> voxel_of(Index index) const
    {
      std::array<Index, 3> voxel = {};
      for (unsigned int d = grid.dim; d-- > 0; index %= stride[d])
        voxel[d] = index / stride[d] + begin[d] - halo;
      return voxel;
    }

    bool owns(const std::array<Index, 3> &voxel) const
    {
      return voxel[split_axis] >= begin[split_axis] &&
             voxel[split_axis] < end[split_axis];
    }

    /// Along the last axis.
    Index n_layers() const
    {
      return end[split_axis] - begin[split_axis];
    }

    Index n_rows() const
    {
      return (end[1] - begin[1]) * (end[2] - begin[2]);
    }

    Row row(const Index number) const
    {
      // A narrow division is several times faster.
      const std::uint32_t height = end[1] - begin[1],
                          layer  = static_cast<std::uint32_t>(number) / height;
      const Index y              = number - Index(layer) * height;
      return {halo + (y + halo) * stride[1] + (layer + halo) * stride[2],
              begin[1] + y,
              begin[2] + layer,
              number};
    }

    /// Call `work(row)` for every owned row, on all threads.
    template <typename Work>
    void for_rows(const Work &work) const
    {
      constexpr Index voxels_per_task = 1 << 15;
      for_ranges(n_rows(),
                 1 + voxels_per_task / grid.extent[0],
                 [&](const std::size_t first, const std::size_t last) {
                   for (std::size_t number = first; number < last; ++number)
                     work(row(number));
                 });
    }

    /**
     * The sums over the whole image of the @p n numbers that `work(row)`
     * returns. They do not depend on the number of threads. Collective.
     */
    template <std::size_t n, typename Work>
    std::array<double, n> sum_rows(const Work &work) const
    {
      std::vector<std::array<double, n>> terms(n_rows());
      for_rows([&](const Row &row) { terms[row.number] = work(row); });
      std::array<double, n> sums = {};
      for (const auto &term : terms)
        for (std::size_t i = 0; i < n; ++i)
          sums[i] += term[i];
      MPI_Allreduce(
        MPI_IN_PLACE, sums.data(), n, MPI_DOUBLE, MPI_SUM, communicator);
      return sums;
    }

    /// Likewise, where `work(row, sums)` adds to the @p n sums.
    std::vector<double>
    sum_rows(std::size_t                                       n,
             const std::function<void(const Row &, double *)> &work) const;

    /// Call `work(index, voxel)` for the owned voxels at a face of the image.
    /// Faces are numbered 2 × axis, plus 1 for the upper one.
    template <typename Work>
    void for_face(const unsigned int face, const Work &work) const
    {
      const unsigned int axis  = face / 2;
      const Index        layer = face % 2 == 0 ? 0 : grid.extent[axis] - 1;
      if (layer < begin[axis] || layer >= end[axis])
        return;
      std::array<Index, 3> from = begin, to = end;
      from[axis] = layer;
      to[axis]   = layer + 1;
      for (Index z = from[2]; z < to[2]; ++z)
        for (Index y = from[1]; y < to[1]; ++y)
          for (Index x = from[0]; x < to[0]; ++x)
            work(index({x, y, z}), std::array<Index, 3>{x, y, z});
    }

    /// The step in a field from a voxel at a face to the one beyond it.
    Index outward(const unsigned int face) const
    {
      return face % 2 == 0 ? -stride[face / 2] : stride[face / 2];
    }

    /// The rank with the layers before (0) or after (1), or MPI_PROC_NULL.
    int neighbor(unsigned int side) const;

    /// A field of this rank's @p voxels, which come row after row.
    template <typename Number>
    LargeArray<Number> field_of(std::vector<Number> voxels) const;
    /// Fill the inner @p width layers of the halo. Collective.
    template <typename Number>
    void
    update_halo(LargeArray<Number> &field, Beyond beyond, Index width) const;
  };

  /// Throws an InputError unless each rank can have a Slab of the image.
  void check_division(const ImageGrid &grid, MPI_Comm communicator);

  /// The sum over all ranks.
  double sum_over_ranks(double value, MPI_Comm communicator);
} // namespace Interflux::internal::Scans

#endif
