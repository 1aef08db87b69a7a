#include <interflux/internal/recovery/patch_ladder.h>

#include <numeric>

namespace Interflux::internal
{
  template <int dim>
  PatchLadder<dim>::PatchLadder(std::vector<Point<dim>> points,
                                const PatchLadder      *larger)
    : points(std::move(points))
    , last_gradients(this->points.size())
  {
    Assert(!this->points.empty(), ExcEmptyObject());
    if (larger != nullptr)
      for (const Patch<dim> &fit : larger->fits)
        add(fit);
  }

  template <int dim>
  void PatchLadder<dim>::add(Patch<dim> fit)
  {
    Assert(fits.empty() || fit.radius < fits.back().radius,
           ExcMessage("The balls must shrink."));
    double sum = 0;
    for (std::size_t q = 0; q < points.size(); ++q)
      {
        const Tensor<1, dim> gradient = fit.polynomial.gradient(points[q]);
        sum += (gradient - last_gradients[q]).norm_square();
        last_gradients[q] = gradient;
      }
    if (!fits.empty())
      changes.push_back(std::sqrt(sum / static_cast<double>(points.size())));
    fits.push_back(std::move(fit));
  }

  template <int dim>
  bool PatchLadder<dim>::is_biased(const double factor) const
  {
    if (changes.empty())
      return true;

    // The misfit of noise is the same in any ball that has many more values
    // than terms. One that falls faster than the radius squared is bias, and
    // overstates the noise.
    const Patch<dim> &last = fits.back();
    return changes.back() > factor * last.error ||
           (last.radius > 4 &&
            last.misfit * step * step < fits[fits.size() - 2].misfit);
  }

  template <int dim>
  double PatchLadder<dim>::next_radius(const double least) const
  {
    const double last = fits.back().radius;
    return changes.empty() || last > least * std::sqrt(step) ? last / step : 0;
  }

  template <int dim>
  Patch<dim> PatchLadder<dim>::mean() const
  {
    Assert(!changes.empty(), ExcMessage("One fit does not show its bias."));
    constexpr double    tiny = std::numeric_limits<double>::min();
    std::vector<double> errors;
    for (std::size_t k = 0; k < fits.size(); ++k)
      {
        // Two large balls can agree, and both miss a narrow peak. That shows in
        // a misfit of more than ten times the smallest ball's.
        const double excess =
          1 + fits[k].misfit / (10 * fits.back().misfit + tiny);
        errors.push_back(
          (changes[std::min(k, changes.size() - 1)] + 0.5 * fits[k].error) *
            excess * excess +
          tiny);
      }

    // With the usual inverse squares, the poor fits would still spoil the mean.
    const double        least = *std::min_element(errors.begin(), errors.end());
    std::vector<double> weights;
    for (const double error : errors)
      weights.push_back(Utilities::fixed_power<4>(least / error));
    const double total = std::accumulate(weights.begin(), weights.end(), 0.);

    Patch<dim> result;
    result.slope = fits[0].slope;
    for (std::size_t k = 0; k < fits.size(); ++k)
      if (const double weight = weights[k] / total; weight > 0)
        {
          result.polynomial.add(weight, fits[k].polynomial);
          result.radius += weight * fits[k].radius;
          result.misfit += weight * fits[k].misfit;
          result.error += weight * errors[k];
        }
    return result;
  }

  template class PatchLadder<1>;
  template class PatchLadder<2>;
  template class PatchLadder<3>;
} // namespace Interflux::internal
