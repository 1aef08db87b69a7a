#include <interflux/internal/geometry/simple_boxes.h>
#include <interflux/internal/problem/tune.h>

namespace Interflux::internal
{
  namespace
  {
    /// A polynomial in Bernstein form on a box.
    template <int dim>
    struct Piece
    {
      BoundingBox<dim>    box;
      std::vector<double> coefficients;
      unsigned int        n = 0; ///< Coefficients along an axis.

      /// The first half replaces this one, by de Casteljau's scheme.
      Piece split(const unsigned int axis)
      {
        Piece second = *this;
        box.get_boundary_points().second[axis] =
          second.box.get_boundary_points().first[axis] = box.center()[axis];
        const unsigned int stride = Utilities::pow(n, axis);
        for (unsigned int first = 0; first < coefficients.size(); ++first)
          for (unsigned int level = 1; level < n && first / stride % n == 0;
               ++level)
            {
              double *line = &second.coefficients[first];
              for (std::size_t i = 0; i + level < n; ++i)
                line[i * stride] =
                  (line[i * stride] + line[(i + 1) * stride]) / 2;
              coefficients[first + level * stride] = line[0];
            }
        return second;
      }

      /**
       * Whether the zero set among the coefficients that @p counts accepts is
       * empty, or a graph along an axis other than @p skipped with a slope of
       * at most about 1 / @p margin. That axis goes to @p height.
       */
      template <typename Filter>
      bool is_simple(const Filter      &counts,
                     const unsigned int skipped,
                     const double       margin,
                     unsigned int      &height) const
      {
        constexpr double            huge = std::numeric_limits<double>::max();
        std::array<double, dim + 1> low, high;
        low.fill(huge);
        high.fill(-huge);
        const auto note = [&](const unsigned int which, const double value) {
          low[which]  = std::min(low[which], value);
          high[which] = std::max(high[which], value);
        };
        std::array<unsigned int, dim> index{};
        for (unsigned int i = 0; i < coefficients.size(); ++i)
          {
            if (counts(index))
              {
                note(dim, coefficients[i]);
                for (unsigned int d = 0, stride = 1; d < dim; ++d, stride *= n)
                  if (d != skipped && index[d] + 1 < n)
                    note(d, coefficients[i + stride] - coefficients[i]);
              }
            for (unsigned int d = 0; d < dim && ++index[d] == n; ++d)
              index[d] = 0;
          }
        height = dim;
        if (low[dim] >= 0 || high[dim] <= 0)
          return true;

        double best = 0, steepest = 0;
        for (unsigned int d = 0; d < dim; ++d)
          if (d != skipped)
            {
              steepest = std::max({steepest,
                                   high[d] / box.side_length(d),
                                   -low[d] / box.side_length(d)});
              if (const double least =
                    std::max(low[d], -high[d]) / box.side_length(d);
                  least > best)
                std::tie(best, height) = std::pair(least, d);
            }
        return best > margin * steepest;
      }
    };

    template <int dim>
    void subdivide(Piece<dim>                     piece,
                   const bool                     is_smooth,
                   const unsigned int             splits_left,
                   std::vector<BoundingBox<dim>> &boxes)
    {
      unsigned int height = dim, ignored = dim;
      bool         simple = piece.is_simple([](const auto &) { return true; },
                                    dim,
                                    is_smooth ? tune("MG", 0.3) : 0.02,
                                    height);
      const unsigned int kept = simple ? height : dim;

      // In 3D the curves on the box's floor and ceiling must be graphs too.
      for (const unsigned int end : {0U, piece.n - 1})
        if (dim == 3 && is_smooth && simple && height < dim)
          simple = piece.is_simple(
            [&](const auto &index) { return index[height] == end; },
            height,
            tune("MF", 0.2),
            ignored);
      if (simple || splits_left == 0)
        {
          boxes.push_back(piece.box);
          return;
        }

      // All axes at once, so that mirrored or turned cells get the same rules.
      std::vector<Piece<dim>> parts = {std::move(piece)};
      for (unsigned int d = 0; d < dim; ++d)
        for (std::size_t k = 0, count = parts.size(); k < count && d != kept;
             ++k)
          parts.push_back(parts[k].split(d));
      for (Piece<dim> &part : parts)
        subdivide(std::move(part), is_smooth, splits_left - 1, boxes);
    }
  } // namespace

  template <int dim>
  std::vector<BoundingBox<dim>> simple_boxes(const CellLevelSet<dim> &level_set)
  {
    const bool                    is_smooth = level_set.uncertainty < 0.05;
    std::vector<BoundingBox<dim>> boxes;
    subdivide<dim>(
      {create_unit_bounding_box<dim>(), level_set.bernstein, level_set.n},
      is_smooth,
      dim < 3   ? 6 :
      is_smooth ? tune("SD", 3) :
                  tune("RD", 2),
      boxes);
    return boxes;
  }

  template std::vector<BoundingBox<1>> simple_boxes(const CellLevelSet<1> &);
  template std::vector<BoundingBox<2>> simple_boxes(const CellLevelSet<2> &);
  template std::vector<BoundingBox<3>> simple_boxes(const CellLevelSet<3> &);
} // namespace Interflux::internal
