#include <interflux/internal/geometry/simple_boxes.h>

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
       * Whether the zero set is empty, or a graph along some axis with a slope
       * of at most about 3. With steeper ones NonMatching can pick a wrong
       * axis.
       */
      bool is_simple() const
      {
        const auto [lowest, highest] =
          std::minmax_element(coefficients.begin(), coefficients.end());
        if (*lowest >= 0 || *highest <= 0)
          return true;

        double best = 0, steepest = 0;
        for (unsigned int d = 0, stride = 1; d < dim; ++d, stride *= n)
          {
            double low = std::numeric_limits<double>::max(), high = -low;
            for (unsigned int block = 0; block < coefficients.size();
                 block += n * stride)
              for (unsigned int i = block; i < block + (n - 1) * stride; ++i)
                {
                  low =
                    std::min(low, coefficients[i + stride] - coefficients[i]);
                  high =
                    std::max(high, coefficients[i + stride] - coefficients[i]);
                }
            steepest = std::max({steepest, high, -low});
            best     = std::max({best, low, -high});
          }
        return best > 0.3 * steepest;
      }
    };

    template <int dim>
    void subdivide(Piece<dim>                     piece,
                   const unsigned int             splits_left,
                   std::vector<BoundingBox<dim>> &boxes)
    {
      if (splits_left == 0 || piece.is_simple())
        {
          boxes.push_back(piece.box);
          return;
        }

      // All axes at once, so that mirrored or turned cells get the same rules.
      std::vector<Piece<dim>> parts = {std::move(piece)};
      for (unsigned int d = 0; d < dim; ++d)
        for (std::size_t k = 0, count = parts.size(); k < count; ++k)
          parts.push_back(parts[k].split(d));
      for (Piece<dim> &part : parts)
        subdivide(std::move(part), splits_left - 1, boxes);
    }
  } // namespace

  template <int dim>
  std::vector<BoundingBox<dim>> simple_boxes(const CellLevelSet<dim> &level_set)
  {
    // Boxes multiply quickly in 3D.
    std::vector<BoundingBox<dim>> boxes;
    subdivide<dim>(
      {create_unit_bounding_box<dim>(), level_set.bernstein, level_set.n},
      dim < 3 ? 6 : 2,
      boxes);
    return boxes;
  }

  template std::vector<BoundingBox<1>> simple_boxes(const CellLevelSet<1> &);
  template std::vector<BoundingBox<2>> simple_boxes(const CellLevelSet<2> &);
  template std::vector<BoundingBox<3>> simple_boxes(const CellLevelSet<3> &);
} // namespace Interflux::internal
